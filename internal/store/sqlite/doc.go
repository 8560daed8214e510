// Package sqlite keeps the records in one file, served by one process.
package sqlite
