package inbound

import (
	"context"
	"errors"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A shelf is the notes in a space named for a link or an input.
type shelf struct {
	store storage.Store
	space string
}

func (r reporter) Shelf() page.Shelf { return shelf{store: r.work.Store(), space: "link " + r.link} }

// InputShelf returns the shelf of an input.
func InputShelf(store storage.Store, input string) page.Shelf {
	return shelf{store: store, space: "input " + input}
}

func (s shelf) Put(ctx context.Context, key string, value []byte) error {
	return s.store.Update(ctx, func(tx storage.Tx) error { return tx.SetNote(page.Note{Space: s.space, Key: key, Value: value}) })
}

func (s shelf) List(ctx context.Context, prefix string, limit int) ([]page.Note, error) {
	return storage.Read(ctx, s.store, func(v storage.View) ([]page.Note, error) { return v.Notes(s.space, prefix, limit) })
}

func (s shelf) Delete(ctx context.Context, keys ...string) error {
	return s.store.Update(ctx, func(tx storage.Tx) (err error) {
		for _, key := range keys {
			err = errors.Join(err, tx.DeleteNote(s.space, key))
		}
		return err
	})
}
