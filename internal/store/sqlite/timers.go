package sqlite

import (
	"cmp"
	"database/sql"
	"math"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// eachUrgency names all of index.Urgencies, so that the index is searched under each in turn.
const eachUrgency = `urgency IN (-2, -1, 0, 1)`

func (t *tx) Due(limit int) (ids []page.ID, next time.Time, err error) {
	type row struct {
		timer index.Timer
		id    page.ID
	}
	now, soonest := t.now.UnixNano(), int64(math.MaxInt64)
	rows, err := list(t.db, func(r *row) []any { return into(&r.timer.Urgency, &r.timer.Due, &r.id) },
		`SELECT urgency, due, id FROM messages WHERE `+eachUrgency+` AND due <= $1 ORDER BY urgency, due, id LIMIT $2+0`, now, limit)
	if err != nil {
		return nil, next, err
	}
	for _, e := range t.journal.live {
		if timer := e.rows.Timer; timer.IsSet() && timer.Due <= now {
			rows = append(rows, row{timer, e.ID})
		} else if timer.IsSet() {
			soonest = min(soonest, timer.Due)
		}
	}
	slices.SortFunc(rows, func(a, b row) int {
		return cmp.Or(cmp.Compare(a.timer.Urgency, b.timer.Urgency), cmp.Compare(a.timer.Due, b.timer.Due), cmp.Compare(a.id, b.id))
	})
	for _, row := range rows[:min(len(rows), limit)] {
		ids = append(ids, row.id)
	}
	if len(ids) == limit {
		return ids, t.now, nil
	}
	var filed sql.NullInt64
	if _, err = one(t.db, into(&filed), `SELECT min(due) FROM messages WHERE `+eachUrgency+` AND due > $1`, now); filed.Valid {
		soonest = min(soonest, filed.Int64)
	}
	if soonest != math.MaxInt64 {
		next = time.Unix(0, soonest)
	}
	return ids, next, err
}

// dueValue is what the due column holds for a timer.
func dueValue(timer index.Timer) any {
	if !timer.IsSet() {
		return nil // which is cheaper to pass than a sql.Null
	}
	return timer.Due
}
