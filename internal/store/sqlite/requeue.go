package sqlite

import (
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

const queueColumns = `link, line, rank, arrival, message, delivery, head, status, node`

// requeue turns a record's rows from one list into another, and keeps the heads right.
func (t *tx) requeue(id page.ID, before, after []record.QueueEntry) error {
	for move, row := range index.Moves(id, before, after) {
		if err := t.move(move, row); err != nil {
			return err
		}
	}
	return nil
}

func (t *tx) move(move index.Move, row index.QueueRow) error {
	const setStatus = `UPDATE queue SET status = $7, node = $8`
	switch move {
	case index.Join:
		return t.enqueue(row)
	case index.Leave:
		return t.dequeue(row)
	case index.Rest:
		return t.db.exec(setStatus+` WHERE `+isRow, rowKey(row.Line, row.Place, int64(row.Status), row.Node)...)
	}
	head := true
	if move == index.Release {
		first, _, err := t.firstInLine(row.Line)
		if head = first == row.Place; err != nil {
			return err
		}
	}
	return t.db.exec(setStatus+`, head = $9 WHERE `+isRow, rowKey(row.Line, row.Place, int64(row.Status), row.Node, head)...)
}

func (t *tx) enqueue(row index.QueueRow) error {
	// The journal's rows may be ahead of this one, and so cannot stay behind it.
	if t.journal.hasInLine(row.Line) {
		if err := t.file(true); err != nil {
			return err
		}
	}
	t.commit.growth[row.Line.Link]++
	leads, err := t.takePlace(row)
	if err != nil {
		return err
	}
	return t.db.exec(`INSERT INTO queue (`+queueColumns+`) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`,
		rowKey(row.Line, row.Place, leads || row.Status == index.Sending, int64(row.Status), row.Node)...)
}

// takePlace reports whether a new row is first in its line, and if so has the old
// head stand back.
func (t *tx) takePlace(row index.QueueRow) (leads bool, err error) {
	if behind, err := t.joinsTheEnd(row); behind || err != nil {
		return false, err
	}
	first, found, err := t.firstInLine(row.Line)
	if !found || err != nil || row.Place.Compare(first) > 0 {
		return !found, err
	}
	return true, t.db.exec(`UPDATE queue SET head = 0 WHERE status <> 2 AND `+isRow, rowKey(row.Line, first)...)
}

func (t *tx) dequeue(row index.QueueRow) error {
	t.commit.growth[row.Line.Link]--
	if err := t.db.exec(`DELETE FROM queue WHERE `+isRow, rowKey(row.Line, row.Place)...); err != nil {
		return err
	}
	next, found, err := t.firstInLine(row.Line)
	if !found || err != nil {
		return err
	}
	return t.db.exec(`UPDATE queue SET head = 1 WHERE head = 0 AND `+isRow, rowKey(row.Line, next)...)
}
