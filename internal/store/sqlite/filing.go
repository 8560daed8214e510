package sqlite

import (
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// file moves the journal's finished records to the tables, or all of them.
func (t *tx) file(all bool) error {
	j := t.journal
	if len(j.entries) == 0 {
		return nil
	}
	entries := j.entries
	*j = journal{nextID: j.nextID, fingerprints: map[int64]bool{}, lastChanged: j.lastChanged, scratch: j.scratch, queueRows: j.queueRows}
	if err := t.db.exec(`DELETE FROM journal`); err != nil {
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
	err := t.insertAll(`INSERT OR FAIL INTO messages`, messageColumns, entries, appendMessage)
	if err != nil {
		return err
	}
	err = t.insertAll(`INSERT OR IGNORE INTO refs`, refColumns, entries, func(args []any, e *entry) []any {
		for _, ref := range e.rows.Refs {
			args = appendRef(args, e.ID, ref)
		}
		return args
	})
	if err != nil {
		return err
	}
	err = t.insertAll(`INSERT OR IGNORE INTO tags`, tagColumns, entries, func(args []any, e *entry) []any {
		for _, tag := range e.rows.Tags {
			args = appendTag(args, e.ID, tag)
		}
		return args
	})
	if err != nil {
		return err
	}
	for _, e := range entries {
		t.commit.gains.Move(index.Share{}, e.rows.Share)
		if err := t.requeue(e.ID, nil, e.rows.Queue); err != nil {
			return err
		}
		if e.record == nil || e.changed { // the caller may have it in hand, and save it next
			t.stored[e.ID] = e.rows
		}
	}
	return nil
}

const messageColumns = `id, received, state, urgency, due, recipient, sender, ref, fingerprint, packed, counted`

// appendMessage appends the values of messageColumns.
func appendMessage(args []any, e *entry) []any {
	var ref any
	if e.fixed.Ref != "" {
		ref = e.fixed.Ref
	}
	return append(args, int64(e.ID), e.fixed.Received, string(e.rows.State), int64(e.rows.Timer.Urgency), dueValue(e.rows.Timer),
		e.fixed.Recipient, e.fixed.Sender, ref, e.fixed.Fingerprint, e.Record, int64(1))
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
			err = t.db.exec(query, rest[:size]...)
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
