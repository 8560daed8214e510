// Package postgres keeps the records in a database that several nodes share.
//
// A round trip costs more than the work in it. So a transaction keeps its writes
// until it commits, and then sends them all in one batch, as a few statements over
// arrays. It locks the records that it reads, and the lines that it changes.
package postgres
