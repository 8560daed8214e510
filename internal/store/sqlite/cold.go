package sqlite

import (
	"database/sql"

	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// In a long outage each line grows to fill pages of its own, and each new row
// would rewrite one of them. So the last few rows of every line are kept close
// together, and the older ones move to a cold part of the table, hotRows at a time.
// Only the key changes: any row may be cold or not, and every query reads both parts.
const hotRows = 8

const (
	inLine = `link = $1 AND line = $2 AND rank = $3`
	// isRow selects a row by its rowKey.
	isRow     = `cold IN (0, 1) AND ` + inLine + ` AND arrival = $4 AND message = $5 AND delivery = $6`
	hotInLine = `FROM queue WHERE cold = 0 AND ` + inLine

	selectPlaces = `SELECT arrival, message, delivery FROM queue WHERE ` + inLine
	selectLines  = `SELECT line, rank, arrival, message, delivery FROM queue WHERE link = $1`
)

func lineKey(line index.Line) []any { return []any{line.Link, line.Name, line.Rank} }

// rowKey returns a row's key, followed by more.
func rowKey(line index.Line, place index.Place, more ...any) []any {
	return append([]any{line.Link, line.Name, line.Rank, place.Arrival, place.Message, place.Delivery}, more...)
}

func placeColumns(p *index.Place) []any { return into(&p.Arrival, &p.Message, &p.Delivery) }

// firstInLine returns the place of the row that leaves next.
func (t *tx) firstInLine(line index.Line) (first index.Place, found bool, err error) {
	found, err = one(t.db, placeColumns(&first),
		selectPlaces+` AND cold = 0 UNION ALL `+selectPlaces+` AND cold = 1 ORDER BY 1, 2, 3 LIMIT 1`, lineKey(line)...)
	return first, found, err
}

// joinsTheEnd reports true if it can tell, without reading the cold part, that a new
// row has others ahead of it. It moves those there once they are enough.
func (t *tx) joinsTheEnd(row index.QueueRow) (bool, error) {
	var count int
	var earliest sql.NullInt64
	_, err := one(t.db, into(&count, &earliest), `SELECT count(*), min(arrival) `+hotInLine, lineKey(row.Line)...)
	if err == nil && count >= hotRows {
		err = t.moveToCold(row.Line)
	}
	return earliest.Valid && earliest.Int64 < row.Place.Arrival, err
}

// moveToCold copies and deletes, which is faster than an UPDATE of the key.
func (t *tx) moveToCold(line index.Line) error {
	if err := t.db.exec(`INSERT OR FAIL INTO queue (cold, `+queueColumns+`) SELECT 1, `+queueColumns+` `+hotInLine, lineKey(line)...); err != nil {
		return err
	}
	return t.db.exec(`DELETE `+hotInLine, lineKey(line)...)
}
