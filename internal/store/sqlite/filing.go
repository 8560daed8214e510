package sqlite

import "strings"

// file moves the journal's finished records to the tables, or all of them.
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
	var leaving []*entry
	for _, e := range entries {
		if e.waits() && !all {
			j.add(e)
			j.touch(e)
		} else {
			leaving = append(leaving, e)
		}
	}
	return t.fileEntries(leaving)
}

func (t *tx) fileEntries(entries []*entry) error {
	// OR FAIL spares SQLite the means to undo one statement: any failure undoes all.
	err := t.insertAll(`INSERT OR FAIL INTO messages`, messageColumns+`, id`, entries, func(args []any, e *entry) []any {
		return append(appendMessage(args, e.head, e.rows, e.Record), int64(e.ID))
	})
	if err != nil {
		return err
	}
	err = t.insertAll(`INSERT OR IGNORE INTO refs`, refColumns, entries, func(args []any, e *entry) []any {
		for _, ref := range e.rows.refs {
			args = appendRef(args, e.ID, ref)
		}
		return args
	})
	if err != nil {
		return err
	}
	for _, e := range entries {
		if err := t.requeue(e.ID, nil, e.rows.queue); err != nil {
			return err
		}
		if e.record != nil {
			t.cache.keep(e.record, e.rows, len(e.Record))
		}
		if e.record == nil || e.changed { // the caller may have it in hand, and save it next
			t.stored[e.ID] = e.rows
		}
	}
	return nil
}

// rowsAtOnce is how many rows share a statement, which costs more than a row.
const rowsAtOnce = 16

// insertAll inserts the rows whose values appendRows gives for each entry.
func (t *tx) insertAll(insert, columns string, entries []*entry, appendRows func([]any, *entry) []any) error {
	width := strings.Count(columns, ",") + 1
	row := `(?` + strings.Repeat(`, ?`, width-1) + `)`
	one := insert + ` (` + columns + `) VALUES ` + row
	many := one + strings.Repeat(`, `+row, rowsAtOnce-1)
	var args []any
	insertWhile := func(query string, size int) (err error) {
		rest := args
		for ; err == nil && len(rest) >= size; rest = rest[size:] {
			err = t.exec(query, rest[:size]...)
		}
		args = args[:copy(args, rest)]
		return err
	}
	for _, e := range entries {
		args = appendRows(args, e)
		if err := insertWhile(many, rowsAtOnce*width); err != nil {
			return err
		}
	}
	return insertWhile(one, width)
}
