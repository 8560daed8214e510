package postgres

import "github.com/pagerbridge/pagerbridge/internal/core/storage"

// Query writes all that a transaction holds, and then reads a row on its connection.
func Query(t storage.Tx, sql string, columns ...any) error {
	t.(*tx).writeNotes()
	t.(*tx).writeQueue()
	return t.(*tx).session.send(queryRow(columns, sql))
}

// FoldSome has a node take one step of folding.
func FoldSome(s *Store) { s.foldSome() }
