package sqlite

import "database/sql"

// In a long outage each line grows to fill pages of its own, and each new row
// would rewrite one of them. So SQLite keeps the last few rows of every line
// close together, and shelves the older ones shelfBatch at a time. Only the key
// changes: any row may be shelved or not, and every query reads both parts.
const shelfBatch = 8

const (
	inLine     = `link = $1 AND line = $2 AND rank = $3`
	atItsPlace = inLine + ` AND arrival = $4 AND message = $5 AND delivery = $6`
	unshelved  = `FROM queue WHERE shelved = 0 AND ` + inLine
)

// isRow is the condition that selects a row by its args.
func (t *tx) isRow() string {
	if t.cluster {
		return atItsPlace
	}
	return `shelved IN (0, 1) AND ` + atItsPlace
}

// inOrder selects columns of the queue in their order, which must be that of its key.
func (t *tx) inOrder(columns, condition string) string {
	from := `SELECT ` + columns + ` FROM queue WHERE ` + condition
	if !t.cluster {
		from += ` AND shelved = 0 UNION ALL ` + from + ` AND shelved = 1`
	}
	return from + ` ORDER BY ` + columns
}

// firstInLine returns the place of the row that leaves next from a row's line.
func (t *tx) firstInLine(row queueRow) (first place, found bool, err error) {
	found, err = t.one(into(&first.arrival, &first.message, &first.delivery),
		t.inOrder(`arrival, message, delivery`, inLine)+` LIMIT 1`, row.link, row.line, row.rank)
	return first, found, err
}

// joinsTheEnd reports true if it can tell, without reading the shelf, that a new
// row has others ahead of it. It shelves those once there are enough.
func (t *tx) joinsTheEnd(row queueRow) (bool, error) {
	if t.cluster {
		return false, nil
	}
	var count int
	var earliest sql.NullInt64
	_, err := t.one(into(&count, &earliest), `SELECT count(*), min(arrival) `+unshelved, row.link, row.line, row.rank)
	if err == nil && count >= shelfBatch {
		err = t.shelve(row)
	}
	return earliest.Valid && earliest.Int64 < row.arrival, err
}

// shelve moves the rest of a row's line to the shelf. An UPDATE of the key is slower.
func (t *tx) shelve(row queueRow) error {
	const columns = `link, line, rank, arrival, message, delivery, head, status, node`
	if err := t.exec(`INSERT OR FAIL INTO queue (shelved, `+columns+`) SELECT 1, `+columns+` `+unshelved, row.link, row.line, row.rank); err != nil {
		return err
	}
	return t.exec(`DELETE `+unshelved, row.link, row.line, row.rank)
}
