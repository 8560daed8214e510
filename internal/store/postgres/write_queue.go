package postgres

import (
	"maps"
	"slices"
	"strconv"

	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// writeQueue brings the queue up to date with the held records. It comes after their
// other rows, so that lines are locked for as short a time as can be. Each step
// leaves every line with the right heads.
func (t *tx) writeQueue() {
	t.writeRecords()
	rows := map[index.Move][]index.QueueRow{}
	for _, h := range t.unqueued {
		for move, row := range index.Moves(h.id, h.stored.Queue, h.rows.Queue) {
			rows[move] = append(rows[move], row)
			t.stirred = t.stirred || move != index.Claim
			if move != index.Join {
				t.deadRows++
			}
		}
		h.stored.Queue, h.unqueued = h.rows.Queue, false
	}
	t.unqueued = nil

	write := func(sql string, rows []index.QueueRow, more ...any) {
		if len(rows) > 0 {
			t.session.write(command(sql, append(queueColumns(rows), more...)...))
		}
	}
	vacated := slices.Concat(rows[index.Leave], rows[index.Release])
	t.lockLines(slices.Concat(vacated, rows[index.Join]))
	write(deleteRows, rows[index.Leave])
	write(setStatus+`, head = 1`+ofTheRows, rows[index.Claim])
	write(setStatus+`, head = 0`+ofTheRows, rows[index.Release])
	write(setStatus+ofTheRows, rows[index.Rest])
	if lines := slices.Collect(maps.Keys(earliest(vacated))); len(lines) > 0 {
		t.session.write(command(promoteFirsts, lineColumns(lines)...))
	}
	firsts := earliest(rows[index.Join])
	write(insertRows, rows[index.Join], column(rows[index.Join], func(row index.QueueRow) bool { return firsts[row.Line] == row.Place }))
}

// earliest returns the first place that some rows have in each of their lines.
func earliest(rows []index.QueueRow) map[index.Line]index.Place {
	places := make(map[index.Line]index.Place, len(rows))
	for _, row := range rows {
		if place, ok := places[row.Line]; !ok || row.Place.Compare(place) < 0 {
			places[row.Line] = row.Place
		}
	}
	return places
}

// maxLineLocks keeps a node's transactions within the server's table of locks.
const maxLineLocks = 256

// lockLines keeps a row that joins a line from missing the departure of its head.
// For very many lines it takes alone the lock that all others share.
func (t *tx) lockLines(rows []index.QueueRow) {
	keys := column(rows, func(row index.QueueRow) int64 {
		return lockKey("line " + row.Line.Link + " " + row.Line.Name + " " + strconv.FormatInt(row.Line.Rank, 10))
	})
	slices.Sort(keys)
	switch keys = slices.Compact(keys); {
	case len(keys) > maxLineLocks:
		t.session.write(command(lockKeys, []int64{lockKey("lines")}))
	case len(keys) > 0:
		t.session.write(command(`SELECT pg_advisory_xact_lock_shared($1)`, lockKey("lines")))
		t.session.write(command(lockKeys, keys))
	}
}

const (
	rowArrays  = `$1::text[], $2::text[], $3::bigint[], $4::bigint[], $5::bigint[], $6::bigint[], $7::bigint[], $8::bigint[]`
	rowColumns = `link, line, rank, arrival, message, delivery, status, node`
	theRows    = `unnest(` + rowArrays + `) AS r (` + rowColumns + `)`
	// sameRow joins the queue, as q, to a row r.
	sameRow = `q.link = ANY(ARRAY[r.link]) AND (q.line, q.rank, q.arrival, q.message, q.delivery) = (r.line, r.rank, r.arrival, r.message, r.delivery)`
	// firstInLine is the row that leaves next from the line of l.
	firstInLine = `SELECT * FROM queue WHERE (link, line, rank) = (l.link, l.line, l.rank) ORDER BY arrival, message, delivery LIMIT 1`

	deleteRows = `DELETE FROM queue AS q USING ` + theRows + ` WHERE ` + sameRow
	setStatus  = `UPDATE queue AS q SET status = r.status, node = r.node`
	ofTheRows  = ` FROM ` + theRows + ` WHERE ` + sameRow

	promoteFirsts = `
		UPDATE queue AS q SET head = 1
		FROM unnest($1::text[], $2::text[], $3::bigint[]) AS l (link, line, rank), LATERAL (` + firstInLine + `) AS r
		WHERE r.head = 0 AND ` + sameRow

	// A new row leads if it is the earliest to join its line, and is ahead of all who
	// are in it. The old head then stands back, unless it is being sent.
	insertRows = `
		WITH joining AS MATERIALIZED (
			SELECT l.*, old.arrival AS old_arrival, old.message AS old_message, old.delivery AS old_delivery,
				earliest AND coalesce((l.arrival, l.message, l.delivery) < (old.arrival, old.message, old.delivery), true) AS leads
			FROM unnest(` + rowArrays + `, $9::boolean[]) AS l (` + rowColumns + `, earliest)
			LEFT JOIN LATERAL (` + firstInLine + `) AS old ON true
		), overtaken AS (
			UPDATE queue AS q SET head = 0
			FROM (
				SELECT link, line, rank, old_arrival AS arrival, old_message AS message, old_delivery AS delivery
				FROM joining WHERE leads AND old_message IS NOT NULL) AS r
			WHERE q.status <> 2 AND ` + sameRow + `
		)
		INSERT INTO queue (` + rowColumns + `, head) SELECT ` + rowColumns + `, (leads OR status = 2)::int FROM joining`
)

func lineColumns(lines []index.Line) []any {
	return []any{
		column(lines, func(l index.Line) string { return l.Link }),
		column(lines, func(l index.Line) string { return l.Name }),
		column(lines, func(l index.Line) int64 { return l.Rank }),
	}
}

// queueColumns returns the values of rowArrays.
func queueColumns(rows []index.QueueRow) []any {
	return append(lineColumns(column(rows, func(r index.QueueRow) index.Line { return r.Line })),
		column(rows, func(r index.QueueRow) int64 { return r.Place.Arrival }),
		column(rows, func(r index.QueueRow) int64 { return r.Place.Message }),
		column(rows, func(r index.QueueRow) int64 { return r.Place.Delivery }),
		column(rows, func(r index.QueueRow) int64 { return int64(r.Status) }),
		column(rows, func(r index.QueueRow) int64 { return r.Node }))
}
