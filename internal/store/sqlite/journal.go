package sqlite

import (
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
	"github.com/pagerbridge/pagerbridge/internal/store/pack"
)

// Most pages are accepted, claimed and sent within milliseconds. To put each of
// those steps through the tables and their indexes would cost several times the
// rest of the bridge. So a new record starts in the journal: each
// commit appends, as one row, the records that it changed. They are filed in the
// tables later, once and in bulk.
//
// A record is in the journal or in the tables, never both, and moves in one
// transaction. The journal is as durable as the tables. The struct below only
// mirrors it, and is read again after a rollback or another process's commit.
// unfiled.go answers queries from it.

// The journal is searched by scanning, so it is kept small.
const (
	journalRecords = 2048
	journalWaiting = 1024 // records that are not finished
	journalBytes   = 6 << 20
)

// roomToGrow is about what sending adds to a record.
const roomToGrow = 160

type journal struct {
	// entries are in order of id.
	entries []*entry
	// live holds at least the entries that wait or have a timer.
	live []*entry
	// changed are those that the transaction has yet to append.
	changed []*entry
	// written is the bytes in the table, older versions included.
	written int
	nextID  page.ID
	// fingerprints holds those of the entries, which spares most searches a scan.
	fingerprints map[int64]bool
	// finished counts the entries with nothing waiting, and lastChanged is how
	// many the last few commits changed.
	finished, lastChanged int
	// scratch and queueRows are reused, to spare allocations.
	scratch   []byte
	queueRows []index.QueueRow
}

// An entry is one record in the journal.
type entry struct {
	pack.Entry
	fixed index.Fixed
	rows  index.Rows
	// record is Record unpacked, or nil while a caller has it.
	record        *record.Record
	changed, live bool
}

func (j *journal) add(e *entry) {
	j.entries, j.fingerprints[e.Fingerprint] = append(j.entries, e), true
	e.changed, e.live = false, false
	j.keepLive(e)
}

func (j *journal) keepLive(e *entry) {
	if !e.live {
		e.live, j.live = true, append(j.live, e)
	}
}

// touch has an entry appended when the transaction ends.
func (j *journal) touch(e *entry) {
	if !e.changed {
		e.changed, j.changed = true, append(j.changed, e)
	}
	j.keepLive(e)
}

func (e *entry) waits() bool { return len(e.rows.Queue) > 0 }

// encode returns bytes that are valid until its next call.
func (j *journal) encode(r *record.Record) []byte {
	j.scratch = pack.AppendRecord(j.scratch[:0], r)
	return j.scratch
}

// saveEntry stores a record in the journal. A delivery that joins its line
// anywhere but at the end needs the tables' ordering, so all is filed.
func (t *tx) saveEntry(e *entry, r *record.Record) error {
	t.db.dirty = true
	before, encoded := e.rows.Queue, t.journal.encode(r)
	if e.Record == nil {
		e.Record = make([]byte, 0, len(encoded)+roomToGrow)
	}
	e.record, e.Record, e.rows = r, append(e.Record[:0], encoded...), index.RowsOf(r)
	t.journal.touch(e)
	for move, row := range index.Moves(e.ID, before, e.rows.Queue) {
		if move == index.Join && row.Place.Arrival < t.now.UnixNano() {
			return t.file(true)
		}
	}
	return nil
}

// appendJournal is the last step of a transaction.
func (t *tx) appendJournal() error {
	j := t.journal
	j.live = slices.DeleteFunc(j.live, func(e *entry) bool {
		e.live = e.waits() || e.rows.Timer.IsSet()
		return !e.live
	})
	waiting, waitingBytes := 0, 0
	for _, e := range j.live {
		if e.waits() {
			waiting, waitingBytes = waiting+1, waitingBytes+len(e.Record)
		}
	}
	all := waiting >= journalWaiting || waitingBytes >= journalBytes/8
	if all || len(j.entries) >= journalRecords || j.written >= journalBytes {
		if err := t.file(all); err != nil {
			return err
		}
	}
	j.finished, j.lastChanged = len(j.entries)-min(waiting, len(j.entries)), max(j.lastChanged/2, len(j.changed))
	if len(j.changed) == 0 {
		return nil
	}
	batch := j.scratch[:0]
	for _, e := range j.changed {
		batch, e.changed = pack.AppendEntry(batch, &e.Entry), false
	}
	j.scratch, j.changed, j.written = batch, j.changed[:0], j.written+len(batch)
	return t.db.exec(`INSERT OR FAIL INTO journal (entries) VALUES ($1)`, batch)
}
