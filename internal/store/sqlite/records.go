package sqlite

import (
	"database/sql"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/pack"
)

// A headRow holds the columns of a message that never change.
type headRow struct {
	storage.Keys
	received    int64
	sender, ref string
}

func headOf(r *record.Record, keys storage.Keys) headRow {
	origin := &r.Message.Origin
	return headRow{Keys: keys, received: r.Received.UnixNano(), sender: strings.ToLower(origin.Sender), ref: origin.Ref}
}

// indexRows holds the columns and rows that follow a record's changes.
type indexRows struct {
	state page.State
	due   sql.NullInt64
	queue []record.QueueEntry
	refs  []record.Ref
}

func rowsOf(r *record.Record) indexRows {
	due := r.Due()
	return indexRows{state: r.State(), due: sql.NullInt64{Int64: due.UnixNano(), Valid: !due.IsZero()}, queue: r.Queue(), refs: r.Refs()}
}

// encode returns bytes that are valid until its next call.
func (s *session) encode(r *record.Record) []byte {
	s.scratch = pack.AppendRecord(s.scratch[:0], r)
	return s.scratch
}

func (t *tx) Record(id page.ID) (*record.Record, error) {
	if e := t.entry(id); e != nil {
		r := e.record
		if e.record = nil; r == nil {
			r = pack.ReadRecord(id, e.Record)
		}
		return r, nil
	}
	if hit, ok := t.cache.take(id); ok {
		t.stored[id] = hit.rows
		return hit.record, nil
	}
	const query = `SELECT id, packed FROM messages WHERE id = $1`
	r, err := t.record(query, int64(id))
	if r == nil && t.askWriterToFile != nil {
		if t.askWriterToFile() != nil { // as on a full disk
			if r, err := t.readUnfiled(id); r != nil || err != nil {
				return r, err
			}
		}
		return t.record(query, int64(id))
	}
	return r, err
}

func (t *tx) Twin(ref string, fingerprint int64, age time.Duration) (*record.Record, error) {
	if !t.sieve.mayHold(fingerprint, t.now.Add(-age)) {
		return nil, page.ErrNotFound
	}
	const query, newest = `SELECT id, packed FROM messages WHERE ref = $1 AND fingerprint = $2`, ` ORDER BY id DESC LIMIT 1`
	if t.journal != nil && t.journal.fingerprints[fingerprint] {
		for _, e := range slices.Backward(t.unfiled()) {
			if e.Fingerprint == fingerprint && e.head.ref == ref {
				// A newer twin that is over may have been filed ahead of this one.
				newer, err := t.record(query+` AND id > $3`+newest, ref, fingerprint, int64(e.ID))
				if !errors.Is(err, page.ErrNotFound) {
					return newer, err
				}
				return t.Record(e.ID)
			}
		}
	}
	return t.record(query+newest, ref, fingerprint)
}

func (t *tx) record(query string, args ...any) (*record.Record, error) {
	var id page.ID
	var encoded []byte
	found, err := t.one(into(&id, &encoded), query+t.forUpdate(""), args...)
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, page.ErrNotFound
	}
	r := pack.ReadRecord(id, encoded)
	if r == nil {
		return t.damaged(id, encoded)
	}
	t.stored[id] = rowsOf(r)
	return r, nil
}

func (t *tx) Add(r *record.Record, keys storage.Keys) error {
	if t.journal != nil {
		t.dirty = true
		t.sieve.add(keys.Fingerprint, r.Received)
		t.addEntry(r, keys)
		return t.Save(r)
	}
	_, err := t.one(into(&r.ID), `INSERT INTO messages (`+messageColumns+`) VALUES ($1, $2, $3, $4, $5, $6, $7, $8) RETURNING id`,
		appendMessage(nil, headOf(r, keys), rowsOf(r), t.encode(r))...)
	if err != nil {
		return err
	}
	t.stored[r.ID] = rowsOf(r) // which need the id
	return t.reindex(r.ID, indexRows{}, t.stored[r.ID])
}

const messageColumns = `received, state, due, recipient, sender, ref, fingerprint, packed`

// appendMessage appends the values of messageColumns.
func appendMessage(args []any, head headRow, rows indexRows, encoded []byte) []any {
	var due, ref any // nil is cheaper to pass than a sql.Null
	if rows.due.Valid {
		due = rows.due.Int64
	}
	if head.ref != "" {
		ref = head.ref
	}
	return append(args, head.received, string(rows.state), due, head.Recipient, head.sender, ref, head.Fingerprint, encoded)
}

// Save names only the columns that changed, since naming one rewrites its index.
func (t *tx) Save(r *record.Record) (err error) {
	encoded := t.encode(r)
	if e := t.entry(r.ID); e != nil {
		return t.saveEntry(e, r, encoded)
	}
	before, known := t.stored[r.ID]
	after := rowsOf(r)
	switch sameState, sameDue := known && after.state == before.state, known && after.due == before.due; {
	case sameState && sameDue:
		err = t.exec(`UPDATE messages SET packed = $2 WHERE id = $1`, int64(r.ID), encoded)
	case sameState:
		err = t.exec(`UPDATE messages SET packed = $2, due = $3 WHERE id = $1`, int64(r.ID), encoded, after.due)
	case sameDue:
		err = t.exec(`UPDATE messages SET packed = $2, state = $3 WHERE id = $1`, int64(r.ID), encoded, string(after.state))
	default:
		err = t.exec(`UPDATE messages SET packed = $2, due = $3, state = $4 WHERE id = $1`, int64(r.ID), encoded, after.due, string(after.state))
	}
	if err != nil {
		return err
	}
	t.stored[r.ID] = after
	t.cache.keep(r, after, len(encoded))
	return t.reindex(r.ID, before, after)
}

func (t *tx) reindex(id page.ID, before, after indexRows) error {
	if err := t.addRefs(id, before.refs, after.refs); err != nil {
		return err
	}
	return t.requeue(id, before.queue, after.queue)
}
