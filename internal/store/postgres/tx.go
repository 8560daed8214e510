package postgres

import (
	"context"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// A tx is one attempt at a transaction. It answers from what it holds if it can.
// Before any other query it writes the changes that the query could see.
type tx struct {
	session *session
	tables  view
	node    record.NodeID
	skew    time.Duration

	locks map[int64]bool
	// records has nil for an id that is known not to exist, and twins has 0.
	records map[page.ID]*held
	twins   map[storage.TwinKey]page.ID
	notes   map[storage.NoteKey]heldNote
	// spareIDs have been drawn for Add, which has used added.
	spareIDs []page.ID
	added    int
	// These have changes that writeRecords and writeQueue have yet to write.
	unwritten, unqueued []*held
	gains               index.Gains

	// stirred is set once there may be something new for a node to send.
	stirred   bool
	heartbeat bool
	deadRows  int
}

var (
	_ storage.EngineTx   = (*tx)(nil)
	_ storage.EngineView = (*tx)(nil)
)

func newTx(ctx context.Context, s *Store) *tx {
	session := &session{ctx: ctx, store: s, now: s.clock.Now(), started: time.Now()}
	return &tx{
		session: session, tables: view{db: session, now: session.now}, node: s.node, skew: s.clock.Skew(),
		locks: map[int64]bool{}, records: map[page.ID]*held{}, twins: map[storage.TwinKey]page.ID{}, notes: map[storage.NoteKey]heldNote{},
		gains: index.Gains{},
	}
}

func (t *tx) Now() time.Time { return t.session.now }

func (t *tx) Skew() time.Duration { return t.skew }

func (t *tx) Heartbeat() error {
	t.heartbeat = true
	t.session.write(command(`
		WITH old AS (DELETE FROM nodes WHERE id = ANY(ARRAY(
			SELECT id FROM nodes WHERE seen < $2::timestamptz - interval '1 minute' AND id <> $1 FOR UPDATE SKIP LOCKED)))
		INSERT INTO nodes (id, seen) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET seen = excluded.seen`, int64(t.node), t.Now()))
	return nil
}

func (t *tx) Nodes() ([]record.NodeID, error) { return t.tables.Nodes() }

func (t *tx) Waiting(link string, limit int) (int, error) {
	t.writeQueue()
	return t.tables.Waiting(link, limit)
}

func (t *tx) Depths() (map[string]storage.Depth, error) {
	t.writeQueue()
	return t.tables.Depths()
}

func (t *tx) Search(query storage.Query) ([]*record.Record, error) {
	t.writeRecords()
	ids, err := index.Search(catalog{t.session}, query)
	if err != nil {
		return nil, err
	}
	return t.Records(ids)
}

func (t *tx) Oldest(after page.ID, before time.Time, limit int) ([]page.ID, error) {
	t.writeRecords()
	return index.Oldest(catalog{t.session}, after, before, limit)
}

func (t *tx) Find(link, key string, since time.Time, limit int) ([]record.Slot, error) {
	t.writeRecords()
	return list(t.session, slotColumns, `
		SELECT message, delivery FROM refs WHERE link = $1 AND key = $2 AND at >= $3
		ORDER BY at DESC, message DESC, delivery DESC LIMIT $4`, link, key, since.UnixNano(), limit)
}

// skippedRetry is how soon to look again for a timer whose record another transaction
// holds. That one may only be reading it, and then tells nobody when it ends.
const skippedRetry = 20 * time.Millisecond

func (t *tx) Due(limit int) (ids []page.ID, next time.Time, err error) {
	t.writeRecords()
	var due []lockedRow
	var soonest *int64
	var withSkipped int
	now, urgencies := t.Now().UnixNano(), index.Urgencies()
	err = t.session.send(
		queryRows(&due, (*lockedRow).columns, `
			SELECT locked.* FROM timers, LATERAL (
				SELECT `+lockedColumns+`, encoded FROM messages WHERE id = message AND due_at <= $2 FOR UPDATE SKIP LOCKED) AS locked
			WHERE timers.urgency = ANY($1) AND due <= $2 ORDER BY timers.urgency, due, message LIMIT $3`, urgencies, now, limit),
		queryRow(into(&soonest, &withSkipped), `
			SELECT min((SELECT due FROM timers WHERE urgency = wanted AND due > $2 ORDER BY due LIMIT 1)),
				(SELECT count(*) FROM (SELECT FROM timers WHERE urgency = ANY($1) AND due <= $2 LIMIT $3) AS first_rows)
			FROM unnest($1::bigint[]) AS wanted`, urgencies, now, limit))
	if err != nil {
		return nil, next, err
	}
	for _, row := range due {
		ids = append(ids, row.id)
	}
	if len(ids) == limit {
		next = t.Now()
	} else if soonest != nil {
		next = time.Unix(0, *soonest)
	}
	if withSkipped > len(ids) {
		next = record.Earlier(next, t.Now().Add(skippedRetry))
	}
	return ids, next, t.hold(due)
}
