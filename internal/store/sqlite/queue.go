package sqlite

import (
	"cmp"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// The queue is ordered in lines: the deliveries for one address at one
// priority. Only the first of each line has head = 1, and only heads are
// indexed for sending. So finding work costs the same with a million pages
// waiting behind one busy pager as with none. A row being sent stays a head.

// The values of the status column, which the statements spell as numbers so
// that the planner can see them.
const (
	open    = 0
	resting = 1
	sending = 2
)

// A place orders a row within its line.
type place struct{ arrival, message, delivery int64 }

func (p place) compare(other place) int {
	return cmp.Or(cmp.Compare(p.arrival, other.arrival), cmp.Compare(p.message, other.message), cmp.Compare(p.delivery, other.delivery))
}

func (p place) slot() record.Slot {
	return record.Slot{Message: page.ID(p.message), Delivery: int(p.delivery)}
}

type queueRow struct {
	link, line string
	rank       int64 // the priority negated, so that one ascending index orders all
	place
	status, node int64
}

func newQueueRow(id page.ID, entry record.QueueEntry) queueRow {
	row := queueRow{
		link: entry.Link, line: entry.Line, rank: -int64(entry.Priority),
		place:  place{entry.Arrival.UnixNano(), int64(id), int64(entry.Delivery)},
		status: open, node: int64(entry.Node),
	}
	if entry.Node != 0 {
		row.status = sending
	} else if entry.Resting {
		row.status = resting
	}
	return row
}

// args returns the row's key, followed by more.
func (r queueRow) args(more ...any) []any {
	return append([]any{r.link, r.line, r.rank, r.arrival, r.message, r.delivery}, more...)
}

// requeue turns a record's rows from one list into another. Both are in order
// of delivery.
func (t *tx) requeue(id page.ID, before, after []record.QueueEntry) (err error) {
	for err == nil && len(before)+len(after) > 0 {
		switch {
		case len(after) == 0 || len(before) > 0 && before[0].Delivery < after[0].Delivery:
			err = t.dequeue(newQueueRow(id, before[0]))
			before = before[1:]
		case len(before) == 0 || after[0].Delivery < before[0].Delivery:
			err = t.enqueue(newQueueRow(id, after[0]))
			after = after[1:]
		default:
			if old, row := newQueueRow(id, before[0]), newQueueRow(id, after[0]); row != old {
				err = t.setStatus(old, row)
			}
			before, after = before[1:], after[1:]
		}
	}
	return err
}

// setStatus changes a row in its place. One that was overtaken while it was being
// sent is a head no longer.
func (t *tx) setStatus(old, row queueRow) error {
	t.stirred = t.stirred || row.status == open
	if old.status == sending && row.status != sending {
		if err := t.lockLine(row); err != nil {
			return err
		}
		first, _, err := t.firstInLine(row)
		if err != nil {
			return err
		}
		if first != row.place {
			return t.exec(`UPDATE queue SET status = $7, node = $8, head = 0 WHERE `+t.isRow(), row.args(row.status, row.node)...)
		}
	}
	return t.exec(`UPDATE queue SET status = $7, node = $8 WHERE `+t.isRow(), row.args(row.status, row.node)...)
}

func (t *tx) enqueue(row queueRow) error {
	// The journal's rows may be ahead of this one, and so cannot stay behind it.
	if t.unfiledInLine(row) {
		if err := t.file(true); err != nil {
			return err
		}
	}
	if err := t.lockLine(row); err != nil {
		return err
	}
	t.growth[row.link]++
	t.stirred = true
	leads, err := t.takePlace(row)
	if err != nil {
		return err
	}
	var head int64
	if leads || row.status == sending {
		head = 1
	}
	return t.exec(`
		INSERT INTO queue (link, line, rank, arrival, message, delivery, head, status, node)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)`, row.args(head, row.status, row.node)...)
}

// takePlace reports whether a new row is first in its line, and if so has the old
// head stand back.
func (t *tx) takePlace(row queueRow) (leads bool, err error) {
	if behind, err := t.joinsTheEnd(row); behind || err != nil {
		return false, err
	}
	first, found, err := t.firstInLine(row)
	if !found || err != nil || row.compare(first) > 0 {
		return !found, err
	}
	row.place = first
	return true, t.exec(`UPDATE queue SET head = 0 WHERE status <> 2 AND `+t.isRow(), row.args()...)
}

func (t *tx) dequeue(row queueRow) error {
	if err := t.lockLine(row); err != nil {
		return err
	}
	t.growth[row.link]--
	if err := t.exec(`DELETE FROM queue WHERE `+t.isRow(), row.args()...); err != nil {
		return err
	}
	next, found, err := t.firstInLine(row)
	if !found || err != nil {
		return err
	}
	row.place = next
	t.stirred = true
	return t.exec(`UPDATE queue SET head = 1 WHERE head = 0 AND `+t.isRow(), row.args()...)
}

// ReadyLinks hops from link to link in the index, rather than read every head.
func (t *tx) ReadyLinks() ([]string, error) {
	var links []string
	for _, entry := range t.unfiledQueue {
		if entry.Node == 0 && !entry.Resting && !slices.Contains(links, entry.Link) {
			links = append(links, entry.Link)
		}
	}
	for link := ""; ; links = append(links, link) {
		found, err := t.one(into(&link), `SELECT link FROM queue WHERE head = 1 AND status = 0 AND link > $1 ORDER BY link LIMIT 1`, link)
		if !found || err != nil {
			slices.Sort(links)
			return slices.Compact(links), err
		}
	}
}

func (t *tx) Ready(link string, limit int) ([]record.Slot, error) {
	from := `queue`
	if t.locking {
		from = `queue JOIN messages ON id = message`
	}
	filed, err := list(t.session, func(r *queueRow) []any { return into(&r.rank, &r.arrival, &r.message, &r.delivery) }, `
		SELECT rank, arrival, message, delivery FROM `+from+` WHERE head = 1 AND status = 0 AND link = $1
		ORDER BY rank, arrival, message, delivery LIMIT $2+0`+t.forUpdate("OF messages SKIP LOCKED"), link, limit)
	if err != nil {
		return nil, err
	}
	return t.mergeReady(link, filed, limit)
}

func (t *tx) Lines(link string, limit int) ([]record.Slot, error) {
	if t.unfiledDepth(link) > 0 {
		if err := t.fileAll(); err != nil {
			return nil, err
		}
	}
	const columns = `line, rank, arrival, message, delivery`
	return list(t.session, func(s *record.Slot) []any { return into(new(string), new(int64), new(int64), &s.Message, &s.Delivery) },
		t.inOrder(columns, `link = $1`)+` LIMIT $2+0`, link, limit)
}

func (t *tx) Resting(link string, limit int) ([]record.Slot, error) {
	if err := t.fileAll(); err != nil {
		return nil, err
	}
	return list(t.session, func(s *record.Slot) []any { return into(&s.Message, &s.Delivery) },
		`SELECT message, delivery FROM queue WHERE head = 1 AND status = 1 AND link = $1 LIMIT $2+0`, link, limit)
}

func (t *tx) Claims() ([]storage.ClaimedSlot, error) {
	claims, err := list(t.session, func(c *storage.ClaimedSlot) []any { return into(&c.Message, &c.Delivery, &c.Node) },
		`SELECT message, delivery, node FROM queue WHERE head = 1 AND status = 2`)
	for id, entry := range t.unfiledQueue {
		if entry.Node != 0 {
			claims = append(claims, storage.ClaimedSlot{Slot: record.Slot{Message: id, Delivery: entry.Delivery}, Node: entry.Node})
		}
	}
	return claims, err
}
