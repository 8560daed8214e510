package store

import (
	"context"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// A Store is an open store of either kind.
type Store interface {
	bridge.Store
	// Backup writes a consistent copy to a new file, while the store is in use.
	Backup(ctx context.Context, path string) error
	Close() error
}

// Open opens or creates a store to serve it.
func Open(ctx context.Context, location string) (Store, error) {
	return asStore(OpenSQLite(ctx, location))
}

// Visit opens a store that exists, for a command that reads or changes it while
// another process may be serving it.
func Visit(ctx context.Context, location string) (Store, error) {
	return asStore(visitSQLite(ctx, location))
}

func asStore[S Store](s S, err error) (Store, error) {
	if err != nil {
		return nil, err
	}
	return s, nil
}
