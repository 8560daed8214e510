package audit

import (
	"context"
	"log/slog"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const (
	// eraseBatch entries are at most 256 rows, as in the dispatcher's transactions.
	eraseBatch = 64
	// eraseRest leaves the store to pages between two batches.
	eraseRest  = 50 * time.Millisecond
	eraseEvery = 10 * time.Minute
)

// Expire erases the entries that are older than the retention, until ctx ends.
func Expire(ctx context.Context, store storage.Store, retention time.Duration, log *slog.Logger) {
	for {
		wait := min(eraseEvery, max(retention/10, time.Second))
		if erased, err := eraseSome(ctx, store, retention); err != nil && ctx.Err() == nil {
			log.Warn("old entries of the audit log could not be erased", "cause", err)
		} else if erased == eraseBatch {
			wait = eraseRest
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

func eraseSome(ctx context.Context, store storage.Store, retention time.Duration) (int, error) {
	old, err := storage.Read(ctx, store, func(v storage.View) ([]page.Note, error) {
		return everything.read(v, placeAt(v.Now().Add(-retention), 0), eraseBatch)
	})
	if err != nil || len(old) == 0 {
		return 0, err
	}
	return len(old), store.Update(ctx, func(tx storage.Tx) error {
		for _, note := range old {
			for _, index := range indexesOf(entryOf(note)) {
				if err := tx.DeleteNote(space, index.key(placeOf(note))); err != nil {
					return err
				}
			}
		}
		return nil
	})
}
