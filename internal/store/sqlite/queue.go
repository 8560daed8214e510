package sqlite

import (
	"cmp"
	"maps"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// Backlogs hops from link to link in the index, rather than read every head. It counts
// an open entry of the journal wherever that stands in its line.
func (t *tx) Backlogs() ([]storage.Backlog, error) {
	priorities := map[string]page.Priority{}
	count := func(link string, priority page.Priority) {
		if highest, ok := priorities[link]; !ok || priority > highest {
			priorities[link] = priority
		}
	}
	for _, entry := range t.journal.queue {
		if entry.Node == 0 && !entry.Resting {
			count(entry.Link, entry.Priority)
		}
	}
	for line := (index.Line{}); ; count(line.Link, page.Priority(-line.Rank)) {
		found, err := one(t.db, into(&line.Link, &line.Rank),
			`SELECT link, rank FROM queue WHERE head = 1 AND status = 0 AND link > $1 ORDER BY link, rank LIMIT 1`, line.Link)
		if err != nil {
			return nil, err
		}
		if !found {
			break
		}
	}
	var backlogs []storage.Backlog
	for _, link := range slices.Sorted(maps.Keys(priorities)) {
		backlogs = append(backlogs, storage.Backlog{Link: link, Priority: priorities[link]})
	}
	return backlogs, nil
}

func (t *tx) ReadyLinks() ([]string, error) {
	backlogs, err := t.Backlogs()
	return engine.Links(backlogs), err
}

func (t *tx) Ready(link string, limit int) ([]record.Slot, error) {
	heads, err := list(t.db, func(r *index.QueueRow) []any { return append(placeColumns(&r.Place), &r.Line.Rank) }, `
		SELECT arrival, message, delivery, rank FROM queue WHERE head = 1 AND status = 0 AND link = $1
		ORDER BY rank, arrival, message, delivery LIMIT $2+0`, link, limit)
	if err != nil {
		return nil, err
	}
	unfiled, err := t.unfiledHeads(link, limit)
	if err != nil {
		return nil, err
	}
	heads = append(heads, unfiled...)
	slices.SortFunc(heads, bySendingOrder)
	var slots []record.Slot
	for _, head := range heads[:min(len(heads), limit)] {
		slots = append(slots, head.Place.Slot())
	}
	return slots, nil
}

func bySendingOrder(a, b index.QueueRow) int {
	return cmp.Or(cmp.Compare(a.Line.Rank, b.Line.Rank), a.Place.Compare(b.Place))
}

// unfiledHeads returns the first of the journal's open rows that lead their lines.
// They stand behind the table's in every line: see saveEntry and enqueue.
func (t *tx) unfiledHeads(link string, limit int) (heads []index.QueueRow, err error) {
	rows := t.journal.queueRows[:0]
	for id, entry := range t.journal.queue {
		if entry.Link == link {
			rows = append(rows, index.NewQueueRow(id, *entry))
		}
	}
	if t.journal.queueRows = rows; len(rows) == 0 {
		return nil, nil
	}
	filed, err := t.filedDepth(link)
	heads = make([]index.QueueRow, 0, min(len(rows), limit))
	slices.SortFunc(rows, bySendingOrder)
	seen := make(map[index.Line]bool, len(rows))
	for _, row := range rows {
		if len(heads) == limit || err != nil {
			break
		}
		behind := seen[row.Line] || row.Status != index.Open
		if seen[row.Line] = true; !behind && filed > 0 {
			_, behind, err = t.firstInLine(row.Line)
		}
		if !behind {
			heads = append(heads, row)
		}
	}
	return heads, err
}

func (t *tx) Lines(link string, limit int) ([]record.Slot, error) {
	if err := t.fileFor(link); err != nil {
		return nil, err
	}
	return list(t.db, func(s *record.Slot) []any { return into(new(string), new(int64), new(int64), &s.Message, &s.Delivery) },
		selectLines+` AND cold = 0 UNION ALL `+selectLines+` AND cold = 1 ORDER BY 1, 2, 3, 4, 5 LIMIT $2+0`, link, limit)
}

func (t *tx) Resting(link string, limit int) ([]record.Slot, error) {
	if err := t.fileFor(link); err != nil {
		return nil, err
	}
	return list(t.db, func(s *record.Slot) []any { return into(&s.Message, &s.Delivery) },
		`SELECT message, delivery FROM queue WHERE head = 1 AND status = 1 AND link = $1 LIMIT $2+0`, link, limit)
}

// fileFor is for the rare queries about a link that only the tables can answer.
func (t *tx) fileFor(link string) error {
	if t.journal.depth(link) == 0 {
		return nil
	}
	return t.file(true)
}

func (t *tx) Claims() ([]storage.ClaimedSlot, error) {
	claims, err := list(t.db, func(c *storage.ClaimedSlot) []any { return into(&c.Message, &c.Delivery, &c.Node) },
		`SELECT message, delivery, node FROM queue WHERE head = 1 AND status = 2`)
	for id, entry := range t.journal.queue {
		if entry.Node != 0 {
			claims = append(claims, storage.ClaimedSlot{Slot: record.Slot{Message: id, Delivery: entry.Delivery}, Node: entry.Node})
		}
	}
	return claims, err
}
