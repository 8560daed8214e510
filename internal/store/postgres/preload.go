package postgres

import (
	"hash/fnv"
	"maps"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// Preload makes one round trip, or none if the transaction has it all. Locks are
// taken in one order everywhere: names by their keys, then records from the highest
// id down, which puts a member before its head.
func (t *tx) Preload(wants storage.Wants) error {
	var locked []lockedRow
	var notes []page.Note
	statements := t.lockNames(wants.Locks)
	ids := missing(t.records, wants.Records)
	twins := missing(t.twins, wants.Twins)
	noteKeys := missing(t.notes, wants.Notes)
	if len(ids)+len(twins) > 0 {
		statements = append(statements, lockRecords(&locked, ids, twins))
	}
	if len(noteKeys) > 0 {
		statements = append(statements, readNotes(&notes, noteKeys))
	}
	if count := wants.Adds - len(t.spareIDs); count > 0 {
		statements = append(statements, queryRows(&t.spareIDs, only[page.ID], `SELECT nextval('messages_id_seq') FROM generate_series(1, $1)`, count))
	}
	if len(statements) == 0 {
		return t.session.failed
	}
	if err := t.session.send(statements...); err != nil {
		return err
	}
	for _, id := range ids {
		t.records[id] = nil
	}
	t.holdTwins(twins, locked)
	t.holdNotes(noteKeys, notes)
	return t.hold(locked)
}

// missing returns the keys that a map lacks.
func missing[K comparable, V any](known map[K]V, keys []K) (rest []K) {
	for _, key := range keys {
		if _, ok := known[key]; !ok {
			rest = append(rest, key)
		}
	}
	return rest
}

func (t *tx) Lock(name string) error { return t.Preload(storage.Wants{Locks: []string{name}}) }

// lockNames returns the statement for the locks that are not held yet, if there are any.
func (t *tx) lockNames(names []string) []statement {
	var keys []int64
	for _, name := range names {
		if key := lockKey(name); !t.locks[key] {
			t.locks[key], keys = true, append(keys, key)
		}
	}
	if len(keys) == 0 {
		return nil
	}
	// Whoever had the lock may have changed what was read without it.
	maps.DeleteFunc(t.notes, func(_ storage.NoteKey, note heldNote) bool { return !note.unwritten })
	maps.DeleteFunc(t.twins, func(_ storage.TwinKey, id page.ID) bool { return id == 0 || !t.records[id].added })
	slices.Sort(keys)
	return []statement{command(lockKeys, keys)}
}

const lockKeys = `SELECT count(pg_advisory_xact_lock(key)) FROM unnest($1::bigint[]) AS key`

func lockKey(name string) int64 {
	hash := fnv.New64a()
	hash.Write([]byte(name))
	return int64(hash.Sum64())
}

func lockRecords(locked *[]lockedRow, ids []page.ID, twins []storage.TwinKey) statement {
	return queryRows(locked, (*lockedRow).columnsWithTwin, `
		SELECT `+lockedColumns+`, encoded, coalesce(ref, ''), fingerprint FROM messages
		WHERE id = ANY($1::bigint[] || ARRAY(
			SELECT newest.id FROM unnest($2::text[], $3::bigint[]) AS twin (ref, fingerprint), LATERAL (
				SELECT id FROM messages WHERE ref = ANY(ARRAY[twin.ref]) AND fingerprint = twin.fingerprint
				ORDER BY ref DESC, id DESC LIMIT 1) AS newest))
		ORDER BY id DESC FOR UPDATE`,
		bigints(ids),
		column(twins, func(key storage.TwinKey) string { return key.Ref }),
		column(twins, func(key storage.TwinKey) int64 { return key.Fingerprint }))
}

// holdTwins relies on the rows being newest first.
func (t *tx) holdTwins(keys []storage.TwinKey, rows []lockedRow) {
	newest := map[storage.TwinKey]page.ID{}
	for _, row := range slices.Backward(rows) {
		newest[row.twin] = row.id
	}
	for _, key := range keys {
		t.twins[key] = newest[key]
	}
}
