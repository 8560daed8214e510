package sqlite

import (
	"database/sql"
	"maps"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
	"github.com/pagerbridge/pagerbridge/internal/store/pack"
)

// loadJournal reads the table into a new mirror. Later rows replace earlier ones.
// It also returns the bytes that it could not read.
func loadJournal(db querier, now time.Time) (j *journal, damaged []byte, err error) {
	j = &journal{fingerprints: map[int64]bool{}}
	latest := map[page.ID]*entry{}
	var beforeDamage map[page.ID]*entry
	err = db.each(func(rows *sql.Rows) error {
		var batch []byte
		err := rows.Scan(&batch)
		j.written += len(batch)
		entries, unread := pack.ReadEntries(batch)
		for _, e := range entries {
			latest[e.ID] = &entry{Entry: e}
		}
		if len(unread) > 0 {
			damaged, beforeDamage = append(damaged, unread...), maps.Clone(latest)
		}
		return err
	}, `SELECT entries FROM journal ORDER BY sequence`)
	if err != nil {
		return nil, nil, err
	}
	if _, err := one(db, into(&j.nextID), `SELECT seq FROM sqlite_sequence WHERE name = 'messages'`); err != nil {
		return nil, nil, err
	}
	for _, e := range latest {
		if e.record = pack.ReadRecord(e.ID, e.Record); e.record == nil {
			e.record = engine.StandIn(e.ID, e.Record, now)
			e.Record = pack.AppendRecord(nil, e.record)
		} else if beforeDamage[e.ID] == e && castDoubt(e.record, now) {
			e.Record = pack.AppendRecord(nil, e.record)
		}
		e.fixed, e.rows = index.FixedOf(e.record, e.Keys), index.RowsOf(e.record)
		j.add(e)
		j.nextID = max(j.nextID, e.ID)
	}
	slices.SortFunc(j.entries, func(a, b *entry) int { return int(a.ID - b.ID) })
	j.nextID += 1 + page.ID(len(damaged)) // past any id that a sender has for a lost entry
	return j, damaged, nil
}

// openJournal loads the mirror for the writer. Damage must neither stop the other
// pages nor pass unseen, so it is filed as a failed message.
func (w *writer) openJournal() error {
	j, damaged, err := loadJournal(w.db, w.now())
	if err != nil {
		return err
	}
	if w.journal = j; len(damaged) == 0 {
		return nil
	}
	t := w.tx()
	if err := t.Add(engine.StandIn(0, damaged, t.now), storage.Keys{}); err != nil {
		return err
	}
	return t.file(true)
}

// castDoubt marks the waiting deliveries of a record whose newest version may be
// among the damage, and reports whether there are any. They go out all the same.
func castDoubt(r *record.Record, now time.Time) bool {
	waiting := r.Queue()
	for _, entry := range waiting {
		r.Deliveries[entry.Delivery].PossibleDuplicate = true
		r.Events = append(r.Events, record.Event{
			At: now, Kind: record.EventNote, Delivery: entry.Delivery + 1, Text: "the store was damaged: it may have been sent or cancelled already",
		})
	}
	return len(waiting) > 0
}
