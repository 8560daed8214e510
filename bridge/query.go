package bridge

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// Record returns all that is known about a message, or ErrNotFound.
func (b *Bridge) Record(ctx context.Context, id ID) (*Record, error) {
	return storage.Read(ctx, b.store, func(v View) (*Record, error) { return work.Message(v, id) })
}

// Track returns a message to a sender who can name it by sender, recipient and
// tracking number. If any of the three is wrong, the error is ErrNotFound.
func (b *Bridge) Track(ctx context.Context, sender, recipient, tracking string) (*Record, error) {
	id, ok := record.TrackingID(tracking)
	if !ok {
		return nil, ErrNotFound
	}
	r, err := b.Record(ctx, id)
	if err != nil {
		return nil, err
	}
	d := b.work.Directory()
	if !Secret(r.Tracking()).Matches(tracking) || !strings.EqualFold(r.Message.Origin.Sender, sender) ||
		d.Key(cmp.Or(r.Message.Origin.Addressed, r.Message.Recipient)) != d.Key(recipient) {
		return nil, ErrNotFound
	}
	return r, nil
}

// Search returns the messages that match, newest first.
func (b *Bridge) Search(ctx context.Context, filter Filter) ([]*Record, error) {
	query := Query{Filter: filter}
	query.Recipient = b.work.Directory().Key(page.Storable(filter.Recipient))
	query.Sender = strings.ToLower(strings.TrimSpace(page.Storable(filter.Sender)))
	query.Ref, query.State = strings.TrimSpace(page.Storable(filter.Ref)), State(page.Storable(string(filter.State)))
	if query.Limit = min(filter.Limit, 1000); query.Limit <= 0 {
		query.Limit = 50
	}
	if number, err := strconv.ParseInt(strings.TrimPrefix(query.Ref, "#"), 10, 64); err == nil {
		query.ID = ID(number)
	}
	return storage.Read(ctx, b.store, func(v View) ([]*Record, error) {
		if id, ok := record.TrackingID(query.Ref); ok {
			if r, err := v.Record(id); err == nil && r.Tracking() == query.Ref {
				query.ID = id
			}
		}
		return work.Search(v, query)
	})
}
