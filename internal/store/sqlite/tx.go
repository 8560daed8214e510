package sqlite

import (
	"cmp"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// tx implements storage.Tx.
type tx struct {
	*session
	now  time.Time
	node record.NodeID
	// cluster is set on PostgreSQL, and locking in its transactions.
	cluster, locking bool
	// stirred is set once there may be something new for a node to send.
	stirred bool
	// askWriterToFile is set in a view of SQLite, which sees only the tables.
	askWriterToFile func() error
	// stored holds the index rows that each record read or written here has in
	// the database, so that saving it writes only the difference.
	stored map[page.ID]indexRows
}

func newTx(s *session, now time.Time, node record.NodeID) *tx {
	return &tx{session: s, now: now.UTC(), node: node, stored: map[page.ID]indexRows{}}
}

// guarded runs a change. A fault in it fails that change and not the process.
func guarded(change func(storage.Tx) error, t *tx) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			t.dirty, err = true, fmt.Errorf("internal error: %v\n%s", cause, debug.Stack())
		}
	}()
	return change(t)
}

func (t *tx) Now() time.Time { return t.now }

func (t *tx) Due(limit int) (ids []page.ID, next time.Time, err error) {
	type timer struct {
		due int64
		id  page.ID
	}
	now, soonest := t.now.UnixNano(), int64(math.MaxInt64)
	timers, err := list(t.session, func(r *timer) []any { return into(&r.due, &r.id) },
		`SELECT due, id FROM messages WHERE due <= $1 ORDER BY due, id LIMIT $2+0`+t.forUpdate("SKIP LOCKED"), now, limit)
	if err != nil {
		return nil, t.now, err
	}
	for _, e := range t.live() {
		if due := e.rows.due; due.Valid && due.Int64 <= now {
			timers = append(timers, timer{due.Int64, e.ID})
		} else if due.Valid {
			soonest = min(soonest, due.Int64)
		}
	}
	slices.SortFunc(timers, func(a, b timer) int { return cmp.Or(cmp.Compare(a.due, b.due), cmp.Compare(a.id, b.id)) })
	for _, timer := range timers[:min(len(timers), limit)] {
		ids = append(ids, timer.id)
	}
	if len(ids) == limit {
		return ids, t.now, nil
	}
	filed := soonest
	_, err = t.one(into(&filed), `SELECT due FROM messages WHERE due > $1 ORDER BY due LIMIT 1`, now)
	if soonest = min(soonest, filed); soonest != math.MaxInt64 {
		next = time.Unix(0, soonest)
	}
	return ids, next, err
}
