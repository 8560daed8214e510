package bridge

import (
	"context"
	"strings"
)

// Record returns all that is known about a message, or ErrNotFound.
func (b *Bridge) Record(ctx context.Context, id ID) (*Record, error) {
	return view(ctx, b.store, func(v View) (*Record, error) { return v.Record(id) })
}

// Track returns a message to a sender who can name it by sender, recipient and
// tracking number. If any of the three is wrong, the error is ErrNotFound.
func (b *Bridge) Track(ctx context.Context, sender, recipient, tracking string) (*Record, error) {
	id, ok := trackingID(tracking)
	if !ok {
		return nil, ErrNotFound
	}
	r, err := b.Record(ctx, id)
	if err != nil {
		return nil, err
	}
	directory := b.Directory()
	if !Secret(r.Tracking()).Matches(tracking) || !strings.EqualFold(r.Message.Origin.Sender, sender) ||
		directory.key(r.Message.Recipient) != directory.key(recipient) {
		return nil, ErrNotFound
	}
	return r, nil
}
