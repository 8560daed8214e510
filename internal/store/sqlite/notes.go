package sqlite

import (
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

func noteColumns(n *page.Note) []any { return into(&n.Space, &n.Key, &n.Value) }

func (t *tx) Note(space, key string) (note page.Note, err error) {
	found, err := t.one(noteColumns(&note), `SELECT space, key, value FROM notes WHERE space = $1 AND key = $2`, space, key)
	if err == nil && !found {
		err = page.ErrNotFound
	}
	return note, err
}

func (t *tx) Notes(space, prefix string, limit int) ([]page.Note, error) {
	return list(t.session, noteColumns, `SELECT space, key, value FROM notes WHERE space = $1 AND key >= $2 AND key < $3 ORDER BY key LIMIT $4+0`,
		space, prefix, prefix+string(utf8.MaxRune), limit)
}

func (t *tx) SetNote(note page.Note) error {
	return t.exec(`
		INSERT INTO notes (space, key, value) VALUES ($1, $2, $3)
		ON CONFLICT (space, key) DO UPDATE SET value = excluded.value`, note.Space, note.Key, note.Value)
}

func (t *tx) DeleteNote(space, key string) error {
	return t.exec(`DELETE FROM notes WHERE space = $1 AND key = $2`, space, key)
}
