package postgres

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A heldNote is what a transaction knows of a note.
type heldNote struct {
	value             []byte
	exists, unwritten bool
}

func (t *tx) Note(space, key string) (page.Note, error) {
	name := storage.NoteKey{Space: space, Key: key}
	if err := t.Preload(storage.Wants{Notes: []storage.NoteKey{name}}); err != nil {
		return page.Note{}, err
	}
	if !t.notes[name].exists {
		return page.Note{}, page.ErrNotFound
	}
	return page.Note{Space: space, Key: key, Value: bytes.Clone(t.notes[name].value)}, nil
}

func (t *tx) Notes(space, prefix string, limit int) ([]page.Note, error) {
	t.writeNotes()
	return t.tables.Notes(space, prefix, limit)
}

func (t *tx) SetNote(note page.Note) error {
	t.notes[storage.NoteKey{Space: note.Space, Key: note.Key}] = heldNote{value: bytes.Clone(note.Value), exists: true, unwritten: true}
	return nil
}

func (t *tx) DeleteNote(space, key string) error {
	t.notes[storage.NoteKey{Space: space, Key: key}] = heldNote{unwritten: true}
	return nil
}

func readNotes(notes *[]page.Note, keys []storage.NoteKey) statement {
	return queryRows(notes, noteColumns, `
		SELECT found.* FROM unnest($1::text[], $2::text[]) AS wanted (space, key),
		LATERAL (SELECT space, key, value FROM notes WHERE space = wanted.space AND key = wanted.key LIMIT 1) AS found`,
		column(keys, func(k storage.NoteKey) string { return k.Space }), column(keys, func(k storage.NoteKey) string { return k.Key }))
}

func (t *tx) holdNotes(keys []storage.NoteKey, found []page.Note) {
	for _, key := range keys {
		t.notes[key] = heldNote{}
	}
	for _, note := range found {
		t.notes[storage.NoteKey{Space: note.Space, Key: note.Key}] = heldNote{value: note.Value, exists: true}
	}
}

func (t *tx) writeNotes() {
	var set, deleted []page.Note
	for key, held := range t.notes {
		if !held.unwritten {
			continue
		}
		if note := (page.Note{Space: key.Space, Key: key.Key, Value: held.value}); held.exists {
			set = append(set, note)
		} else {
			deleted = append(deleted, note)
		}
		held.unwritten = false
		t.notes[key] = held
	}
	if len(set) > 0 {
		t.session.write(setNotes(set...))
	}
	if len(deleted) > 0 {
		t.session.write(command(`
			DELETE FROM notes USING unnest($1::text[], $2::text[]) AS gone (space, key)
			WHERE notes.space = ANY(ARRAY[gone.space]) AND notes.key = gone.key`, noteKeys(deleted)...))
	}
}

func setNotes(notes ...page.Note) statement {
	keys := noteKeys(notes)
	return command(`
		INSERT INTO notes (space, key, value) SELECT * FROM unnest($1::text[], $2::text[], $3::bytea[])
		ON CONFLICT (space, key) DO UPDATE SET value = excluded.value`,
		append(keys, column(notes, func(n page.Note) []byte { return n.Value }))...)
}

// noteKeys sorts notes, so that transactions lock them in one order, and returns
// the arrays of their spaces and keys.
func noteKeys(notes []page.Note) []any {
	slices.SortFunc(notes, func(a, b page.Note) int { return cmp.Or(cmp.Compare(a.Space, b.Space), cmp.Compare(a.Key, b.Key)) })
	return []any{column(notes, func(n page.Note) string { return n.Space }), column(notes, func(n page.Note) string { return n.Key })}
}
