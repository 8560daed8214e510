package store

import (
	"context"
	"fmt"
	"log/slog"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/postgres"
	"github.com/pagerbridge/pagerbridge/internal/store/sqlite"
)

// A Store is an open store of either kind.
type Store interface {
	storage.Store
	// Backup writes a consistent copy to a new file, while the store is in use.
	Backup(ctx context.Context, path string) error
	Close() error
}

// IsPostgres tells a database's URL from a file's path.
func IsPostgres(location string) bool {
	return strings.HasPrefix(location, "postgres://") || strings.HasPrefix(location, "postgresql://")
}

// Describe returns a store's location without any credentials.
func Describe(location string) string {
	if !IsPostgres(location) {
		return location
	}
	server, _, _ := strings.Cut(location[strings.Index(location, "//")+2:], "?password")
	server, _, _ = strings.Cut(server, "&password")
	server, _, _ = strings.Cut(server[strings.LastIndex(server, "@")+1:], "?")
	return "postgres://" + server
}

// Open opens or creates a store to serve it. The log is told how an upgrade is going.
func Open(ctx context.Context, location string, log *slog.Logger) (Store, error) {
	options := engine.Options{Log: log}
	if IsPostgres(location) {
		s, err := postgres.Open(ctx, location, options)
		return opened(location, s, err)
	}
	s, err := sqlite.Open(ctx, location, options)
	if err == nil {
		s.StretchLog(ctx)
	}
	return opened(location, s, err)
}

// Visit opens a store that exists, for a command that reads or changes it while
// another process may be serving it.
func Visit(ctx context.Context, location string) (Store, error) {
	if IsPostgres(location) {
		s, err := postgres.Visit(ctx, location)
		return opened(location, s, err)
	}
	s, err := sqlite.Visit(ctx, location)
	return opened(location, s, err)
}

func opened(location string, s Store, err error) (Store, error) {
	if err != nil {
		return nil, fmt.Errorf("store %s: %w", Describe(location), err)
	}
	return s, nil
}
