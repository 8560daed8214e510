package imap

import (
	"context"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// unmoved lists the mail that is stored but could not be moved, with the folder that
// it belongs in. The bridge's own check for repeats covers a crash before a move. But
// it knows no mail that was set aside, and a mail may be stuck for longer than retention.
type unmoved struct{ shelf bridge.Shelf }

func unmovedKey(e *entry) string { return "unmoved " + e.id() + "." }

// recall sets moveTo if this node before a restart, or another, has stored the mail.
func (u unmoved) recall(ctx context.Context, e *entry) error {
	notes, err := u.shelf.List(ctx, unmovedKey(e), 1)
	if len(notes) > 0 {
		e.moveTo, e.noted = string(notes[0].Value), true
	}
	return err
}

// add is tried again with the next move if the store fails.
func (u unmoved) add(ctx context.Context, e *entry) {
	if !e.noted {
		e.noted = u.shelf.Put(ctx, unmovedKey(e), []byte(e.moveTo)) == nil
	}
}

func (u unmoved) remove(ctx context.Context, e *entry) {
	if e.noted {
		_ = u.shelf.Delete(ctx, unmovedKey(e)) // a note that stays matches no other mail
	}
}
