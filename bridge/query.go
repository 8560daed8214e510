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

// Findings are what one stretch of a search has found.
type Findings = work.Findings

// Search returns the messages that match, newest first. It scans as far as it must.
func (b *Bridge) Search(ctx context.Context, filter Filter) (records []*Record, err error) {
	for filter.Limit = searchLimit(filter); ; {
		found, err := b.Scan(ctx, filter)
		if err != nil {
			return nil, err
		}
		if records = append(records, found.Records...); found.Reached.IsZero() {
			return records, nil
		}
		filter.Before, filter.Limit = found.Before, filter.Limit-len(found.Records)
	}
}

func searchLimit(filter Filter) int {
	if filter.Limit <= 0 {
		return 50
	}
	return min(filter.Limit, 1000)
}

// Scan is Search for somebody who waits. If it has to read many messages that do
// not match, it stops after a tenth of a second, and says how far it got.
func (b *Bridge) Scan(ctx context.Context, filter Filter) (Findings, error) {
	query := Query{Filter: filter}
	query.Recipient = b.work.Directory().Key(page.Storable(filter.Recipient))
	query.Sender = strings.ToLower(strings.TrimSpace(page.Storable(filter.Sender)))
	query.Ref, query.State = strings.TrimSpace(page.Storable(filter.Ref)), State(page.Storable(string(filter.State)))
	query.Account, query.Limit = strings.TrimSpace(page.Storable(filter.Account)), searchLimit(filter)
	query.Answer = Answer(page.Storable(string(filter.Answer)))
	if number, err := strconv.ParseInt(strings.TrimPrefix(query.Ref, "#"), 10, 64); err == nil {
		query.ID = ID(number)
	}
	return storage.Read(ctx, b.store, func(v View) (Findings, error) {
		if id, ok := record.TrackingID(query.Ref); ok {
			if r, err := v.Record(id); err == nil && r.Tracking() == query.Ref {
				query.ID = id
			}
		}
		return b.work.Search(ctx, v, query)
	})
}
