// Package store opens the engine that a location names: SQLite or PostgreSQL.
package store
