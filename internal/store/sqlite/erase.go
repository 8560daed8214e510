package sqlite

import (
	"crypto/rand"
	"errors"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

func (t *tx) Oldest(after page.ID, before time.Time, limit int) (ids []page.ID, err error) {
	type row struct {
		id       page.ID
		received int64
	}
	if entries := t.unfiled(); len(entries) > 0 && entries[0].head.received < before.UnixNano() {
		if err := t.file(true); err != nil {
			return nil, err
		}
	}
	// Most of the time nothing is old enough, which one row shows.
	for _, count := range []int{1, limit} {
		rows, err := list(t.session, func(r *row) []any { return into(&r.id, &r.received) },
			`SELECT id, received FROM messages WHERE id > $1 ORDER BY id LIMIT $2+0`, int64(after), count)
		if err != nil {
			return nil, err
		}
		for ids = nil; len(ids) < len(rows) && rows[len(ids)].received < before.UnixNano(); {
			ids = append(ids, rows[len(ids)].id)
		}
		if len(ids) == 0 {
			break
		}
	}
	return ids, nil
}

func (t *tx) Erase(r *record.Record) error {
	if t.entry(r.ID) != nil {
		if err := t.file(true); err != nil {
			return err
		}
	}
	stored := t.stored[r.ID]
	delete(t.stored, r.ID)
	t.cache.take(r.ID)
	t.erased = true
	if err := t.requeue(r.ID, stored.queue, nil); err != nil {
		return err
	}
	for _, ref := range stored.refs {
		err := t.exec(`DELETE FROM refs WHERE link = $1 AND key = $2 AND at = $3 AND message = $4 AND delivery = $5`,
			appendRef(nil, r.ID, ref)...)
		if err != nil {
			return err
		}
	}
	return t.exec(`DELETE FROM messages WHERE id = $1`, int64(r.ID))
}

// standIn returns a failed message to stand for one that cannot be read.
func standIn(id page.ID, encoded []byte, now time.Time) *record.Record {
	return &record.Record{
		ID: id, Seed: []byte(rand.Text()), Received: now,
		Message: page.Message{Body: page.Body{Data: encoded, DataType: "damaged record"}},
		Legs:    []record.Leg{{State: page.Failed, Arrival: now, Deadline: now}},
		Events:  []record.Event{{At: now, Kind: record.EventKind(page.Failed), Text: "the stored message is damaged, and cannot be read"}},
	}
}

// damaged returns the stand-in. In a transaction it also takes the record's
// place, so that it cannot block its queue.
func (t *tx) damaged(id page.ID, encoded []byte) (*record.Record, error) {
	r := standIn(id, encoded, t.now)
	if t.growth == nil {
		return r, nil
	}
	rows, err := list(t.session, func(q *queueRow) []any { return into(&q.link, &q.line, &q.rank, &q.arrival, &q.message, &q.delivery) },
		`SELECT link, line, rank, arrival, message, delivery FROM queue WHERE message = $1`, int64(id))
	for _, row := range rows {
		err = errors.Join(err, t.dequeue(row))
	}
	return r, errors.Join(err, t.Save(r))
}
