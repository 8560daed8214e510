package sqlite

import (
	"cmp"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// The journal's deliveries stand behind the table's in every line: see saveEntry
// and enqueue.

// unfiledQueue yields the journal's queue entries, each with its message.
func (t *tx) unfiledQueue(yield func(page.ID, *record.QueueEntry) bool) {
	for _, e := range t.live() {
		for i := range e.rows.queue {
			if !yield(e.ID, &e.rows.queue[i]) {
				return
			}
		}
	}
}

// unfiledDepth counts the journal's queue entries for a link.
func (t *tx) unfiledDepth(link string) (count int) {
	for _, entry := range t.unfiledQueue {
		if entry.Link == link {
			count++
		}
	}
	return count
}

func (t *tx) unfiledInLine(row queueRow) bool {
	for _, entry := range t.unfiledQueue {
		if entry.Line == row.line && entry.Link == row.link {
			return true
		}
	}
	return false
}

func bySendingOrder(a, b queueRow) int {
	return cmp.Or(cmp.Compare(a.rank, b.rank), a.compare(b.place))
}

// mergeReady adds to the table's ready rows those in the journal that are first
// in their line.
func (t *tx) mergeReady(link string, filed []queueRow, limit int) ([]record.Slot, error) {
	type line struct {
		name string
		rank int64
	}
	rows := make([]queueRow, 0, t.unfiledDepth(link)+len(filed))
	for id, entry := range t.unfiledQueue {
		if entry.Link == link {
			rows = append(rows, newQueueRow(id, *entry))
		}
	}
	tableHasRows := false
	if len(rows) > 0 {
		count, err := t.filedDepth(link)
		if err != nil {
			return nil, err
		}
		tableHasRows = count > 0
	}
	// The table's rows are known to be heads, and come without a link.
	rows = append(rows, filed...)
	slices.SortFunc(rows, bySendingOrder)
	var slots []record.Slot
	seen := make(map[line]bool, len(rows))
	for _, row := range rows {
		if len(slots) == limit {
			break
		}
		ready := row.link == ""
		if name := (line{row.line, row.rank}); !ready && !seen[name] {
			seen[name], ready = true, row.status == open
			if ready && tableHasRows {
				_, behind, err := t.firstInLine(row)
				if err != nil {
					return nil, err
				}
				ready = !behind
			}
		}
		if ready {
			slots = append(slots, row.slot())
		}
	}
	return slots, nil
}

// fileAll is for the rare queries that only the tables can answer.
func (t *tx) fileAll() error {
	switch {
	case t.journal != nil:
		return t.file(true)
	case t.askWriterToFile != nil:
		return t.askWriterToFile()
	}
	return nil
}

// readUnfiled is a view's slow way to a record that the writer cannot file. It
// returns nil if the journal does not have it.
func (t *tx) readUnfiled(id page.ID) (*record.Record, error) {
	reader := newTx(&session{ctx: t.ctx, conn: t.conn, journal: new(journal)}, t.now, t.node)
	if _, err := reader.loadJournal(); err != nil {
		return nil, err
	}
	if e := reader.entry(id); e != nil {
		return e.record, nil
	}
	return nil, nil
}
