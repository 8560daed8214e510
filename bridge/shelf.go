package bridge

import (
	"context"
	"errors"
)

// shelf is a link's Shelf: the notes in a space named for the link.
type shelf struct {
	store Store
	space string
}

func (r reporter) Shelf() Shelf { return shelf{store: r.store, space: "link " + r.link} }

func (s shelf) Put(ctx context.Context, key string, value []byte) error {
	return s.store.Update(ctx, func(tx Tx) error { return tx.SetNote(Note{Space: s.space, Key: key, Value: value}) })
}

func (s shelf) List(ctx context.Context, prefix string, limit int) ([]Note, error) {
	return view(ctx, s.store, func(v View) ([]Note, error) { return v.Notes(s.space, prefix, limit) })
}

func (s shelf) Delete(ctx context.Context, keys ...string) error {
	return s.store.Update(ctx, func(tx Tx) (err error) {
		for _, key := range keys {
			err = errors.Join(err, tx.DeleteNote(s.space, key))
		}
		return err
	})
}
