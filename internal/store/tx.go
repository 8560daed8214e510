package store

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// tx implements bridge.Tx.
type tx struct {
	*session
	now  time.Time
	node bridge.NodeID
	// cluster is set on PostgreSQL, and locking in its transactions.
	cluster, locking bool
	// stirred is set once there may be something new for a node to send.
	stirred bool
	// stored holds the index rows that each record read or written here has in
	// the database, so that saving it writes only the difference.
	stored map[bridge.ID]indexRows
}

type indexRows struct {
	state bridge.State
	due   sql.NullInt64
	queue []bridge.QueueEntry
	refs  []bridge.Ref
}

func rowsOf(r *bridge.Record) indexRows {
	return indexRows{state: r.State(), due: nanos(r.Due()), queue: r.Queue(), refs: r.Refs()}
}

func newTx(s *session, now time.Time, node bridge.NodeID) *tx {
	return &tx{session: s, now: now.UTC(), node: node, stored: map[bridge.ID]indexRows{}}
}

// guarded runs a change. A fault in it fails that change and not the process.
func guarded(change func(bridge.Tx) error, t *tx) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			t.dirty, err = true, fmt.Errorf("internal error: %v\n%s", cause, debug.Stack())
		}
	}()
	return change(t)
}

func (t *tx) Now() time.Time { return t.now }

func (t *tx) Record(id bridge.ID) (*bridge.Record, error) {
	if entry, ok := t.cache.take(id); ok {
		t.stored[id] = entry.rows
		return entry.record, nil
	}
	return t.record(`SELECT id, record FROM messages WHERE id = $1`, int64(id))
}

func (t *tx) Twin(ref string, fingerprint int64) (*bridge.Record, error) {
	return t.record(`SELECT id, record FROM messages WHERE ref = $1 AND fingerprint = $2 ORDER BY id DESC LIMIT 1`, ref, fingerprint)
}

func (t *tx) record(query string, args ...any) (*bridge.Record, error) {
	var r bridge.Record
	var encoded []byte
	found, err := t.one(into(&r.ID, &encoded), query+t.forUpdate(""), args...)
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, bridge.ErrNotFound
	}
	if json.Unmarshal(encoded, &r) != nil {
		return t.damaged(r.ID, encoded)
	}
	t.stored[r.ID] = rowsOf(&r)
	return &r, nil
}

func (t *tx) Add(r *bridge.Record, keys bridge.Keys) error {
	encoded, err := json.Marshal(r)
	if err != nil {
		return err
	}
	origin := &r.Message.Origin
	id, err := t.insert(`
		INSERT INTO messages (received, state, due, recipient, sender, ref, fingerprint, record) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)`,
		r.Received.UnixNano(), string(r.State()), nanos(r.Due()), keys.Recipient, strings.ToLower(origin.Sender),
		sql.NullString{String: origin.Ref, Valid: origin.Ref != ""}, keys.Fingerprint, encoded)
	if err != nil {
		return err
	}
	r.ID = bridge.ID(id)
	return t.reindex(r, rowsOf(r), len(encoded))
}

// insert returns the new row's id. In SQLite, RETURNING costs a temporary table.
func (t *tx) insert(query string, args ...any) (id int64, err error) {
	if t.cluster {
		_, err = t.one(into(&id), query+` RETURNING id`, args...)
		return id, err
	}
	result, err := t.result(query, args...)
	if err != nil {
		return 0, err
	}
	return result.LastInsertId()
}

// Save names only the columns that changed, since naming one rewrites its index.
func (t *tx) Save(r *bridge.Record) error {
	encoded, err := json.Marshal(r)
	if err != nil {
		return err
	}
	before, known := t.stored[r.ID]
	after := rowsOf(r)
	switch sameState, sameDue := known && after.state == before.state, known && after.due == before.due; {
	case sameState && sameDue:
		err = t.exec(`UPDATE messages SET record = $2 WHERE id = $1`, int64(r.ID), encoded)
	case sameState:
		err = t.exec(`UPDATE messages SET record = $2, due = $3 WHERE id = $1`, int64(r.ID), encoded, after.due)
	case sameDue:
		err = t.exec(`UPDATE messages SET record = $2, state = $3 WHERE id = $1`, int64(r.ID), encoded, string(after.state))
	default:
		err = t.exec(`UPDATE messages SET record = $2, due = $3, state = $4 WHERE id = $1`, int64(r.ID), encoded, after.due, string(after.state))
	}
	if err != nil {
		return err
	}
	return t.reindex(r, after, len(encoded))
}

func (t *tx) reindex(r *bridge.Record, after indexRows, size int) error {
	before := t.stored[r.ID]
	t.stored[r.ID] = after
	t.cache.keep(r, after, size)
	if err := t.addRefs(r.ID, before.refs, after.refs); err != nil {
		return err
	}
	return t.requeue(r.ID, before.queue, after.queue)
}

func (t *tx) Due(limit int) (ids []bridge.ID, next time.Time, err error) {
	ids, err = list(t.session, func(id *bridge.ID) []any { return into(id) },
		`SELECT id FROM messages WHERE due <= $1 ORDER BY due, id LIMIT $2`+t.forUpdate("SKIP LOCKED"), t.now.UnixNano(), limit)
	if err != nil || len(ids) == limit {
		return ids, t.now, err
	}
	var due int64
	found, err := t.one(into(&due), `SELECT due FROM messages WHERE due > $1 ORDER BY due LIMIT 1`, t.now.UnixNano())
	if found {
		next = time.Unix(0, due)
	}
	return ids, next, err
}

// nanos stores a time, and the zero time as NULL.
func nanos(t time.Time) sql.NullInt64 {
	return sql.NullInt64{Int64: t.UnixNano(), Valid: !t.IsZero()}
}
