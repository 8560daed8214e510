package postgres

import (
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
	"github.com/pagerbridge/pagerbridge/internal/store/pack"
)

// A held record is one that the transaction has locked or added.
type held struct {
	id      page.ID
	fixed   index.Fixed // if it was added
	encoded []byte
	// unpacked is encoded as a record, until a caller takes that.
	unpacked *record.Record
	// rows are those that it calls for, and stored those that the tables have.
	rows, stored index.Rows

	added, inTable, erased bool
	// These say that it is in the transaction's lists of the same names.
	unwritten, unqueued bool
}

// A lockedRow is a row of messages as it is read.
type lockedRow struct {
	id      page.ID
	timer   index.Timer
	counted bool
	encoded []byte
	twin    storage.TwinKey
}

// lockedColumns has the timer as it was stored, since an older format gave it no urgency.
const lockedColumns = `id, urgency, coalesce(due_at, 0), counted`

func (r *lockedRow) columns() []any {
	return into((*int64)(&r.id), (*int)(&r.timer.Urgency), &r.timer.Due, &r.counted, &r.encoded)
}

func (r *lockedRow) columnsWithTwin() []any {
	return append(r.columns(), &r.twin.Ref, &r.twin.Fingerprint)
}

// hold keeps rows that have been locked. What the transaction holds already is newer.
func (t *tx) hold(rows []lockedRow) error {
	for _, row := range rows {
		if t.records[row.id] != nil {
			continue
		}
		h := &held{id: row.id, encoded: row.encoded, unpacked: pack.ReadRecord(row.id, row.encoded), inTable: true}
		if h.unpacked != nil {
			h.stored = index.RowsOf(h.unpacked)
		}
		h.stored.Timer = row.timer
		h.rows, t.records[row.id] = h.stored, h
		var err error
		if h.unpacked == nil {
			err = t.replaceDamaged(h)
		} else if !row.counted { // an earlier format gave it no tags and no share
			h.stored.Tags, h.stored.Share = nil, index.Share{}
			_, err = t.change(h.id)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// replaceDamaged has a stand-in take a record's place, so that it cannot block its queue.
func (t *tx) replaceDamaged(h *held) error {
	rows, err := list(t.session, func(r *index.QueueRow) []any {
		return into(&r.Line.Link, &r.Line.Name, &r.Line.Rank, &r.Place.Arrival, &r.Place.Delivery)
	}, `SELECT link, line, rank, arrival, delivery FROM queue WHERE message = $1`, int64(h.id))
	if err != nil {
		return err
	}
	h.stored.Queue = index.Entries(rows)
	return t.Save(engine.StandIn(h.id, h.encoded, t.Now()))
}

func (t *tx) Record(id page.ID) (*record.Record, error) {
	if err := t.Preload(storage.Wants{Records: []page.ID{id}}); err != nil {
		return nil, err
	}
	h := t.records[id]
	if h == nil || h.erased {
		return nil, page.ErrNotFound
	}
	r := h.unpacked
	if h.unpacked = nil; r == nil {
		r = engine.Unpack(id, h.encoded, t.Now())
	}
	return r, nil
}

func (t *tx) Records(ids []page.ID) ([]*record.Record, error) {
	if err := t.Preload(storage.Wants{Records: ids}); err != nil {
		return nil, err
	}
	return engine.Existing(ids, t.Record)
}

func (t *tx) Twin(ref string, fingerprint int64, _ time.Duration) (*record.Record, error) {
	key := storage.TwinKey{Ref: ref, Fingerprint: fingerprint}
	if err := t.Preload(storage.Wants{Twins: []storage.TwinKey{key}}); err != nil {
		return nil, err
	}
	if t.twins[key] == 0 {
		return nil, page.ErrNotFound
	}
	if t.records[t.twins[key]].erased { // an older one may remain
		t.writeRecords()
		delete(t.twins, key)
		return t.Twin(ref, fingerprint, 0)
	}
	return t.Record(t.twins[key])
}

func (t *tx) Add(r *record.Record, keys storage.Keys) error {
	if len(t.spareIDs) == 0 { // as many again, so that a thousand take few round trips
		if err := t.Preload(storage.Wants{Adds: max(t.added, 1)}); err != nil {
			return err
		}
	}
	r.ID, t.spareIDs = t.spareIDs[0], t.spareIDs[1:]
	t.added++
	h := &held{id: r.ID, fixed: index.FixedOf(r, keys), added: true}
	t.records[r.ID] = h
	if h.fixed.Ref != "" {
		t.twins[storage.TwinKey{Ref: h.fixed.Ref, Fingerprint: keys.Fingerprint}] = r.ID
	}
	return t.Save(r)
}

func (t *tx) Save(r *record.Record) error {
	h, err := t.change(r.ID)
	if err == nil {
		h.encoded, h.unpacked, h.rows = pack.AppendRecord(make([]byte, 0, len(h.encoded)+roomToGrow), r), nil, index.RowsOf(r)
	}
	return err
}

// roomToGrow is about what a new record takes, and more than a step adds to one.
const roomToGrow = 384

func (t *tx) Erase(r *record.Record) error {
	h, err := t.change(r.ID)
	if err == nil {
		h.erased, h.rows = true, index.Rows{Share: h.rows.Share}
	}
	return err
}

// change lists a record as having something to write.
func (t *tx) change(id page.ID) (*held, error) {
	h := t.records[id]
	if h == nil || h.erased {
		return nil, engine.NotHeld(id)
	}
	if !h.unwritten {
		h.unwritten, t.unwritten = true, append(t.unwritten, h)
	}
	if !h.unqueued {
		h.unqueued, t.unqueued = true, append(t.unqueued, h)
	}
	return h, nil
}
