// Package store keeps the bridge's records in SQL. The statements are shared;
// sqlite.go and postgres.go add how each engine connects and commits.
package store
