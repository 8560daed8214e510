package bridge

import (
	"context"
	"strconv"
	"strings"
	"time"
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

// A Filter selects messages. Its zero value selects the newest.
type Filter struct {
	// Recipient and Sender match whole, without regard to case.
	Recipient, Sender string
	// Ref is a message's number, its tracking number, or its sender's own id.
	Ref   string
	State State
	// Since and Until bound the time of receipt.
	Since, Until time.Time
	// Before, if set, continues a search below that message.
	Before ID
	// Limit is 50 by default, and 1,000 at most.
	Limit int
}

// Search returns the messages that match, newest first.
func (b *Bridge) Search(ctx context.Context, filter Filter) ([]*Record, error) {
	query := Query{Filter: filter}
	query.Recipient = b.Directory().key(storable(filter.Recipient))
	query.Sender = strings.ToLower(strings.TrimSpace(storable(filter.Sender)))
	query.Ref, query.State = strings.TrimSpace(storable(filter.Ref)), State(storable(string(filter.State)))
	if query.Limit = min(filter.Limit, 1000); query.Limit <= 0 {
		query.Limit = 50
	}
	if number, err := strconv.ParseInt(strings.TrimPrefix(query.Ref, "#"), 10, 64); err == nil {
		query.ID = ID(number)
	}
	return view(ctx, b.store, func(v View) ([]*Record, error) {
		if id, ok := trackingID(query.Ref); ok {
			if r, err := v.Record(id); err == nil && r.Tracking() == query.Ref {
				query.ID = id
			}
		}
		return v.Search(query)
	})
}
