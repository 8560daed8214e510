package sqlite

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

const refColumns = `link, key, at, message, delivery`

// appendRef appends the values of refColumns.
func appendRef(args []any, id page.ID, ref record.Ref) []any {
	return append(args, ref.Link, ref.Key, ref.At.UnixNano(), int64(id), int64(ref.Delivery))
}

// addRefs inserts the refs that a record has gained. It never loses any.
func (t *tx) addRefs(id page.ID, before, after []record.Ref) error {
	if len(before) == len(after) {
		return nil
	}
	known := make(map[record.Ref]bool, len(before))
	for _, ref := range before {
		known[ref] = true
	}
	for _, ref := range after {
		if known[ref] {
			continue
		}
		err := t.exec(`INSERT INTO refs (`+refColumns+`) VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING`, appendRef(nil, id, ref)...)
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *tx) Find(link, key string, since time.Time, limit int) ([]record.Slot, error) {
	places, err := list(t.session, func(p *place) []any { return into(&p.arrival, &p.message, &p.delivery) }, `
		SELECT at, message, delivery FROM refs WHERE link = $1 AND key = $2 AND at >= $3
		ORDER BY at DESC, message DESC, delivery DESC LIMIT $4+0`, link, key, since.UnixNano(), limit)
	for _, e := range t.unfiled() {
		for _, ref := range e.rows.refs {
			if ref.Key == key && ref.Link == link && !ref.At.Before(since) {
				places = append(places, place{ref.At.UnixNano(), int64(e.ID), int64(ref.Delivery)})
			}
		}
	}
	slices.SortFunc(places, func(a, b place) int { return b.compare(a) })
	var slots []record.Slot
	for _, p := range places[:min(len(places), limit)] {
		slots = append(slots, p.slot())
	}
	return slots, err
}
