package sqlite

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

const refColumns = `link, key, at, message, delivery`

// appendRef appends the values of refColumns.
func appendRef(args []any, id page.ID, ref record.Ref) []any {
	return append(args, ref.Link, ref.Key, ref.At.UnixNano(), int64(id), int64(ref.Delivery))
}

// changeRefs turns a record's refs from one list into another.
func (t *tx) changeRefs(id page.ID, before, after []record.Ref) error {
	for _, ref := range index.RefsNotIn(before, after) {
		if err := t.db.exec(`DELETE FROM refs WHERE (`+refColumns+`) = ($1, $2, $3, $4, $5)`, appendRef(nil, id, ref)...); err != nil {
			return err
		}
	}
	for _, ref := range index.RefsNotIn(after, before) {
		if err := t.db.exec(`INSERT OR IGNORE INTO refs (`+refColumns+`) VALUES ($1, $2, $3, $4, $5)`, appendRef(nil, id, ref)...); err != nil {
			return err
		}
	}
	return nil
}

func (t *tx) Find(link, key string, since time.Time, limit int) ([]record.Slot, error) {
	places, err := list(t.db, placeColumns, `
		SELECT at, message, delivery FROM refs WHERE link = $1 AND key = $2 AND at >= $3
		ORDER BY at DESC, message DESC, delivery DESC LIMIT $4+0`, link, key, since.UnixNano(), limit)
	for _, e := range t.journal.entries {
		for _, ref := range e.rows.Refs {
			if ref.Key == key && ref.Link == link && !ref.At.Before(since) {
				places = append(places, index.Place{Arrival: ref.At.UnixNano(), Message: int64(e.ID), Delivery: int64(ref.Delivery)})
			}
		}
	}
	slices.SortFunc(places, func(a, b index.Place) int { return b.Compare(a) })
	var slots []record.Slot
	for _, place := range places[:min(len(places), limit)] {
		slots = append(slots, place.Slot())
	}
	return slots, err
}
