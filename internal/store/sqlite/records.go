package sqlite

import (
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
	"github.com/pagerbridge/pagerbridge/internal/store/pack"
)

func (t *tx) Record(id page.ID) (*record.Record, error) {
	e := t.journal.entry(id)
	if e == nil {
		return t.filed(id)
	}
	r := e.record
	if e.record = nil; r == nil {
		r = engine.Unpack(id, e.Record, t.now)
	}
	return r, nil
}

// Twin looks in both places, since a newer twin that is over may have been filed
// ahead of an older one.
func (t *tx) Twin(ref string, fingerprint int64, _ time.Duration) (*record.Record, error) {
	filed, err := t.db.integer(`SELECT id FROM messages WHERE ref = ? AND fingerprint = ? ORDER BY id DESC LIMIT 1`, ref, fingerprint)
	if err != nil {
		return nil, err
	}
	if newest := max(page.ID(filed), t.journal.twin(ref, fingerprint)); newest != 0 {
		return t.Record(newest)
	}
	return nil, page.ErrNotFound
}

func (t *tx) filed(id page.ID) (*record.Record, error) {
	var urgency, due int64
	var encoded []byte
	var counted bool
	found, err := one(t.db, into(&urgency, &due, &encoded, &counted), `SELECT urgency, coalesce(due, 0), packed, counted FROM messages WHERE id = $1`, int64(id))
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, page.ErrNotFound
	}
	timer := index.Timer{Urgency: record.Urgency(urgency), Due: due}
	r := pack.ReadRecord(id, encoded)
	if r == nil {
		return t.replaceDamaged(engine.StandIn(id, encoded, t.now), timer)
	}
	rows := index.RowsOf(r)
	rows.Timer = timer // as it was stored, since an older format gave it no urgency
	t.stored[r.ID] = rows
	if !counted {
		return r, t.countOld(id, rows)
	}
	return r, nil
}

// replaceDamaged has a stand-in take a record's place, so that it cannot block its queue.
func (t *tx) replaceDamaged(standIn *record.Record, timer index.Timer) (*record.Record, error) {
	rows, err := list(t.db, func(r *index.QueueRow) []any {
		return into(&r.Line.Link, &r.Line.Name, &r.Line.Rank, &r.Place.Arrival, &r.Place.Delivery)
	}, `SELECT link, line, rank, arrival, delivery FROM queue WHERE message = $1`, int64(standIn.ID))
	if err != nil {
		return nil, err
	}
	t.stored[standIn.ID] = index.Rows{Timer: timer, Queue: index.Entries(rows)}
	return standIn, t.Save(standIn)
}

func (t *tx) Add(r *record.Record, keys storage.Keys) error {
	j := t.journal
	r.ID, j.nextID = j.nextID, j.nextID+1
	t.db.dirty = true
	j.add(&entry{Entry: pack.Entry{ID: r.ID, Keys: keys}, fixed: index.FixedOf(r, keys)})
	return t.Save(r)
}

// Save names only the columns that changed, since naming one rewrites its index.
func (t *tx) Save(r *record.Record) (err error) {
	if e := t.journal.entry(r.ID); e != nil {
		return t.saveEntry(e, r)
	}
	before, held := t.stored[r.ID]
	if !held {
		return engine.NotHeld(r.ID)
	}
	id, encoded, after := int64(r.ID), t.journal.encode(r), index.RowsOf(r)
	state, urgency, due := string(after.State), int64(after.Timer.Urgency), dueValue(after.Timer)
	switch sameState, sameTimer := after.State == before.State, after.Timer == before.Timer; {
	case sameState && sameTimer:
		err = t.db.exec(`UPDATE messages SET packed = $2 WHERE id = $1`, id, encoded)
	case sameState:
		err = t.db.exec(`UPDATE messages SET packed = $2, urgency = $3, due = $4 WHERE id = $1`, id, encoded, urgency, due)
	case sameTimer:
		err = t.db.exec(`UPDATE messages SET packed = $2, state = $3 WHERE id = $1`, id, encoded, state)
	default:
		err = t.db.exec(`UPDATE messages SET packed = $2, urgency = $3, due = $4, state = $5 WHERE id = $1`, id, encoded, urgency, due, state)
	}
	if err != nil {
		return err
	}
	t.stored[r.ID] = after
	t.commit.gains.Move(before.Share, after.Share)
	return t.reindex(r.ID, before, after)
}

func (t *tx) Erase(r *record.Record) error {
	if t.journal.entry(r.ID) != nil {
		if err := t.file(true); err != nil {
			return err
		}
	}
	before, held := t.stored[r.ID]
	if !held {
		return engine.NotHeld(r.ID)
	}
	delete(t.stored, r.ID)
	t.commit.erased = true
	if err := t.reindex(r.ID, before, index.Rows{}); err != nil {
		return err
	}
	return t.db.exec(`DELETE FROM messages WHERE id = $1`, int64(r.ID))
}

func (t *tx) reindex(id page.ID, before, after index.Rows) error {
	if err := t.changeRefs(id, before.Refs, after.Refs); err != nil {
		return err
	}
	if err := t.changeTags(id, before.Tags, after.Tags); err != nil {
		return err
	}
	return t.requeue(id, before.Queue, after.Queue)
}
