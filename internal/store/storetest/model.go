package storetest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A model is a store with no journal, buffer or index: each record's JSON.
type model map[page.ID][]byte

func (m model) put(r *record.Record) (err error) {
	m[r.ID], err = json.Marshal(r)
	return err
}

// records are in order of id.
func (m model) records() (records []*record.Record) {
	for _, id := range slices.Sorted(maps.Keys(m)) {
		r := &record.Record{ID: id}
		if err := json.Unmarshal(m[id], r); err != nil {
			panic(err)
		}
		records = append(records, r)
	}
	return records
}

type modelRow struct {
	record.QueueEntry
	slot  record.Slot
	first bool // in its line
}

// queueOf returns a link's entries in the order of sending.
func queueOf(records []*record.Record, link string) (rows []modelRow) {
	for _, r := range records {
		for _, entry := range r.Queue() {
			if entry.Link == link {
				rows = append(rows, modelRow{QueueEntry: entry, slot: record.Slot{Message: r.ID, Delivery: entry.Delivery}})
			}
		}
	}
	slices.SortStableFunc(rows, func(a, b modelRow) int {
		return cmp.Or(cmp.Compare(b.Priority, a.Priority), a.Arrival.Compare(b.Arrival))
	})
	for i, row := range rows {
		rows[i].first = !slices.ContainsFunc(rows[:i], func(ahead modelRow) bool { return ahead.Line == row.Line && ahead.Priority == row.Priority })
	}
	return rows
}

func (row modelRow) ready() bool { return row.first && row.Node == 0 && !row.Resting }

func bySlot(a, b record.Slot) int {
	return cmp.Or(cmp.Compare(a.Message, b.Message), cmp.Compare(a.Delivery, b.Delivery))
}

// compare asks all that a transaction can answer without filing.
func (m model) compare(tx storage.Tx) error {
	records := m.records()
	return errors.Join(compareQueues(tx, records), compareDue(tx, records), compareFind(tx, records), compareTwin(tx, records))
}

func compareQueues(tx storage.Tx, records []*record.Record) error {
	var claimed []storage.ClaimedSlot
	backlogs, err := tx.(storage.EngineTx).Backlogs()
	errs := []error{err}
	for _, link := range scriptLinks {
		rows := queueOf(records, link)
		var ready []record.Slot
		for _, row := range rows {
			if row.ready() {
				ready = append(ready, row.slot)
			} else if row.Node != 0 {
				claimed = append(claimed, storage.ClaimedSlot{Slot: row.slot, Node: row.Node})
			}
		}
		// A link too many, or too urgent, costs only a call of Ready.
		if first := slices.IndexFunc(rows, modelRow.ready); first >= 0 &&
			!slices.ContainsFunc(backlogs, func(b storage.Backlog) bool { return b.Link == link && b.Priority >= rows[first].Priority }) {
			errs = append(errs, fmt.Errorf("backlogs %v lack %s", backlogs, link))
		}
		for _, limit := range []int{1, 100} {
			slots, err := tx.Ready(link, limit)
			errs = append(errs, Differs("ready", slots, ready[:min(limit, len(ready))], err))
		}
		count, err := tx.Waiting(link, 100)
		errs = append(errs, Differs("waiting", count, len(rows), err))
	}
	claims, err := tx.Claims()
	for _, list := range [][]storage.ClaimedSlot{claims, claimed} {
		slices.SortFunc(list, func(a, b storage.ClaimedSlot) int { return bySlot(a.Slot, b.Slot) })
	}
	return errors.Join(append(errs, Differs("claims", claims, claimed, err))...)
}

func compareDue(tx storage.Tx, records []*record.Record) error {
	const limit = 2
	timed := slices.DeleteFunc(slices.Clone(records), func(r *record.Record) bool { return r.Due().IsZero() })
	slices.SortStableFunc(timed, func(a, b *record.Record) int { return a.Due().Compare(b.Due()) })
	var due []*record.Record
	for ; len(timed) > 0 && !timed[0].Due().After(tx.Now()); timed = timed[1:] {
		due = append(due, timed[0])
	}
	slices.SortStableFunc(due, func(a, b *record.Record) int { return cmp.Compare(record.TimerUrgency(a), record.TimerUrgency(b)) })
	want := idsOf(due[:min(len(due), limit)])
	var wantNext time.Time
	if len(want) == limit {
		wantNext = tx.Now()
	} else if len(timed) > 0 {
		wantNext = timed[0].Due()
	}
	ids, next, err := tx.Due(limit)
	return errors.Join(Differs("due", ids, want, err), Differs("next", next.UTC(), wantNext.UTC(), nil))
}

// compareFind relies on the script's sending everything at the same time.
func compareFind(tx storage.Tx, records []*record.Record) error {
	var want []record.Slot
	for _, r := range records {
		for _, ref := range r.Refs() {
			if ref.Link == "a" {
				want = append(want, record.Slot{Message: r.ID, Delivery: ref.Delivery})
			}
		}
	}
	slices.Reverse(want)
	found, err := tx.Find("a", "id x", scriptSentAt, 3)
	return Differs("find", found, want[:min(3, len(want))], err)
}

// compareTwin relies on all the script's records being twins.
func compareTwin(tx storage.Tx, records []*record.Record) error {
	twin, err := tx.Twin("ref", 1, 24*time.Hour)
	if len(records) == 0 {
		return Differs("twin", err, page.ErrNotFound, nil)
	}
	if err != nil {
		return err
	}
	return Differs("twin", twin.ID, records[len(records)-1].ID, nil)
}

func (m model) compareRecord(v storage.View, id page.ID) (*record.Record, error) {
	r, err := v.Record(id)
	if err != nil {
		return nil, err
	}
	encoded, err := json.Marshal(r)
	return r, Differs("record", string(encoded), string(m[id]), err)
}

// compareView asks what a view can answer, which files the journal.
func (m model) compareView(v storage.View) error {
	var errs []error
	records, want := m.records(), map[string]int{}
	for _, link := range scriptLinks {
		want[link] = len(queueOf(records, link))
		count, err := v.Waiting(link, 100)
		errs = append(errs, Differs("waiting in a view", count, want[link], err))
	}
	depths, err := v.Depths()
	for link := range want {
		var oldest time.Time
		for _, row := range queueOf(records, link) {
			oldest = record.Earlier(oldest, row.Arrival.UTC())
		}
		errs = append(errs, Differs("depth", depths[link], storage.Depth{Waiting: want[link], Oldest: oldest}, err))
	}
	for id := range m {
		_, err := m.compareRecord(v, id)
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}
