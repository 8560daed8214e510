// Package store keeps the bridge's records in SQL. The statements are in tx.go
// and queue.go; each engine adds how it connects, locks and commits.
package store
