package store

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"errors"
	"io"
	"slices"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// Most pages are accepted, claimed and sent within milliseconds. To put each of
// those steps through the tables and their indexes would cost several times the
// rest of the bridge. So on SQLite a new record starts in the journal: each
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
	journalWaiting = 512 // records that are not finished
	journalBytes   = 6 << 20
)

type journal struct {
	loaded bool
	// entries are in order of id.
	entries []*entry
	// changed are those that the transaction has yet to append.
	changed []*entry
	// written is the bytes in the table, older versions included.
	written int
	nextID  bridge.ID
	// fingerprints holds those of the entries, which spares most searches a scan.
	fingerprints map[int64]bool
	// finished counts the entries with nothing waiting, and lastChanged is how
	// many the last few commits changed.
	finished, lastChanged int
}

// An entry is one record in the journal.
type entry struct {
	ID          bridge.ID       `json:"id"`
	Recipient   string          `json:"recipient"`
	Fingerprint int64           `json:"fingerprint"`
	Encoded     json.RawMessage `json:"record,omitempty"`

	head headRow
	rows indexRows
	// record is Encoded decoded, or nil while a caller has it.
	record *bridge.Record
	// prefix is the entry's JSON up to Encoded.
	prefix  []byte
	changed bool
}

func (j *journal) add(e *entry) {
	j.entries, j.fingerprints[e.Fingerprint] = append(j.entries, e), true
}

func (e *entry) waits() bool { return len(e.rows.queue) > 0 }

// unfiled returns the entries. Only SQLite's writer has any.
func (t *tx) unfiled() []*entry {
	if t.journal == nil {
		return nil
	}
	return t.journal.entries
}

func (t *tx) entry(id bridge.ID) *entry {
	entries := t.unfiled()
	if i, found := slices.BinarySearchFunc(entries, id, func(e *entry, id bridge.ID) int { return int(e.ID - id) }); found {
		return entries[i]
	}
	return nil
}

// loadJournal reads the table into the mirror. Later rows replace earlier ones.
func (t *tx) loadJournal() error {
	j := t.journal
	*j = journal{fingerprints: map[int64]bool{}}
	latest := map[bridge.ID]*entry{}
	err := t.each(func(rows *sql.Rows) error {
		var batch []byte
		err := rows.Scan(&batch)
		j.written += len(batch)
		for decoder := json.NewDecoder(bytes.NewReader(batch)); err == nil; {
			e := new(entry)
			if err = decoder.Decode(e); err == nil {
				latest[e.ID] = e
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		return errors.Join(errors.New("the store's journal is damaged"), err)
	}, `SELECT batch FROM journal ORDER BY sequence`)
	if err != nil {
		return err
	}
	if _, err := t.one(into(&j.nextID), `SELECT seq FROM sqlite_sequence WHERE name = 'messages'`); err != nil {
		return err
	}
	for _, e := range latest {
		if e.record = decode(e.ID, e.Encoded); e.record == nil {
			e.record = standIn(e.ID, e.Encoded, t.now)
			if e.Encoded, err = json.Marshal(e.record); err != nil {
				return err
			}
		}
		e.head, e.rows = headOf(e.record, bridge.Keys{Recipient: e.Recipient, Fingerprint: e.Fingerprint}), rowsOf(e.record)
		j.add(e)
		j.nextID = max(j.nextID, e.ID)
	}
	slices.SortFunc(j.entries, func(a, b *entry) int { return int(a.ID - b.ID) })
	j.nextID++
	j.loaded = true
	return nil
}

// addEntry gives a new record its id, and an entry that Save then fills.
func (t *tx) addEntry(r *bridge.Record, keys bridge.Keys) {
	j := t.journal
	r.ID = j.nextID
	j.nextID++
	j.add(&entry{ID: r.ID, Recipient: keys.Recipient, Fingerprint: keys.Fingerprint, head: headOf(r, keys)})
}

// saveEntry stores a record in the journal. A delivery that joins its line
// anywhere but at the end needs the tables' ordering, so all is filed.
func (t *tx) saveEntry(e *entry, r *bridge.Record, encoded []byte) error {
	before := e.rows.queue
	t.dirty = true
	e.record, e.Encoded, e.rows = r, encoded, rowsOf(r)
	if !e.changed {
		e.changed, t.journal.changed = true, append(t.journal.changed, e)
	}
	for _, row := range e.rows.queue {
		if row.Arrival.Before(t.now) && !slices.ContainsFunc(before, func(old bridge.QueueEntry) bool { return old.Delivery == row.Delivery }) {
			return t.file(true)
		}
	}
	return nil
}

// file moves the finished records to the tables, or all of them.
func (t *tx) file(all bool) error {
	j := t.journal
	if len(j.entries) == 0 {
		return nil
	}
	entries := j.entries
	*j = journal{loaded: true, nextID: j.nextID, fingerprints: map[int64]bool{}, lastChanged: j.lastChanged}
	if err := t.exec(`DELETE FROM journal`); err != nil {
		return err
	}
	for _, e := range entries {
		if e.waits() && !all {
			j.add(e)
			e.changed, j.changed = true, append(j.changed, e)
			continue
		}
		if _, err := t.insertMessage(sql.NullInt64{Int64: int64(e.ID), Valid: true}, e.head, e.rows, e.Encoded); err != nil {
			return err
		}
		if err := t.reindex(e.ID, indexRows{}, e.rows); err != nil {
			return err
		}
		if e.record != nil {
			t.cache.keep(e.record, e.rows, len(e.Encoded))
		}
		// The caller may have the record in hand, and save it next.
		t.stored[e.ID] = e.rows
	}
	return nil
}

// appendJournal is the last step of a transaction.
func (t *tx) appendJournal() error {
	j := t.journal
	waiting, waitingBytes := 0, 0
	for _, e := range j.entries {
		if e.waits() {
			waiting, waitingBytes = waiting+1, waitingBytes+len(e.Encoded)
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
	size := 0
	for _, e := range j.changed {
		if e.prefix == nil {
			fields, err := json.Marshal(entry{ID: e.ID, Recipient: e.Recipient, Fingerprint: e.Fingerprint})
			if err != nil {
				return err
			}
			// Marshal would check and copy the record all over again.
			e.prefix = slices.Concat(fields[:len(fields)-1], []byte(`,"record":`))
		}
		size += len(e.prefix) + len(e.Encoded) + 2
	}
	batch := make([]byte, 0, size)
	for _, e := range j.changed {
		batch, e.changed = append(append(append(batch, e.prefix...), e.Encoded...), "}\n"...), false
	}
	j.changed, j.written = j.changed[:0], j.written+size
	return t.exec(`INSERT INTO journal (batch) VALUES ($1)`, batch)
}
