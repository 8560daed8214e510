package postgres

import (
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
)

func slotColumns(s *record.Slot) []any { return into(&s.Message, &s.Delivery) }

// Backlogs hops from link to link in the index, rather than read every head.
func (t *tx) Backlogs() ([]storage.Backlog, error) {
	t.writeQueue()
	return list(t.session, func(b *storage.Backlog) []any { return into(&b.Link, (*int)(&b.Priority)) }, `
		WITH RECURSIVE backlogs AS (
			(SELECT link, rank FROM queue WHERE head = 1 AND status = 0 ORDER BY link, rank LIMIT 1)
			UNION ALL
			SELECT next.* FROM backlogs, LATERAL (
				SELECT link, rank FROM queue WHERE head = 1 AND status = 0 AND link > backlogs.link ORDER BY link, rank LIMIT 1) AS next
		)
		SELECT link, -rank FROM backlogs`)
}

func (t *tx) ReadyLinks() ([]string, error) {
	backlogs, err := t.Backlogs()
	return engine.Links(backlogs), err
}

// Ready locks the records, and brings them along. A large one may be here for many
// of its deliveries, and so is fetched afterwards, once.
func (t *tx) Ready(link string, limit int) ([]record.Slot, error) {
	type readyRow struct {
		locked   lockedRow
		delivery int
	}
	t.writeQueue()
	rows, err := list(t.session, func(r *readyRow) []any { return append(r.locked.columns(), &r.delivery) }, `
		SELECT locked.*, delivery FROM queue, LATERAL (
			SELECT `+lockedColumns+`, CASE WHEN octet_length(encoded) <= 4096 THEN encoded END
			FROM messages WHERE id = message FOR UPDATE SKIP LOCKED) AS locked
		WHERE head = 1 AND status = 0 AND link = $1 ORDER BY rank, arrival, message, delivery LIMIT $2`, link, limit)
	if err != nil {
		return nil, err
	}
	locked := column(rows, func(r readyRow) lockedRow { return r.locked })
	if err := t.hold(slices.DeleteFunc(locked, func(row lockedRow) bool { return row.encoded == nil })); err != nil {
		return nil, err
	}
	slots := column(rows, func(r readyRow) record.Slot { return record.Slot{Message: r.locked.id, Delivery: r.delivery} })
	return slots, t.Preload(storage.Wants{Records: column(slots, func(s record.Slot) page.ID { return s.Message })})
}

func (t *tx) Lines(link string, limit int) ([]record.Slot, error) {
	t.writeQueue()
	return list(t.session, slotColumns, `
		SELECT message, delivery FROM queue WHERE link = $1 ORDER BY line, rank, arrival, message, delivery LIMIT $2`, link, limit)
}

func (t *tx) Resting(link string, limit int) ([]record.Slot, error) {
	t.writeQueue()
	return list(t.session, slotColumns, `
		SELECT message, delivery FROM queue WHERE head = 1 AND status = 1 AND link = $1 ORDER BY rank, arrival LIMIT $2`, link, limit)
}

func (t *tx) Claims() ([]storage.ClaimedSlot, error) {
	t.writeQueue()
	return list(t.session, func(c *storage.ClaimedSlot) []any { return into(&c.Message, &c.Delivery, &c.Node) },
		`SELECT message, delivery, node FROM queue WHERE head = 1 AND status = 2 ORDER BY link, rank`)
}
