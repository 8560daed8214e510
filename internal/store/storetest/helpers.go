package storetest

import (
	"fmt"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// Update runs a change that must be stored.
func Update(t *testing.T, s storage.Store, change func(storage.Tx) error) {
	t.Helper()
	testenv.NoError(t, s.Update(t.Context(), change))
}

// Waiting returns a record with one queued delivery.
func Waiting(link, address string, priority page.Priority, arrival time.Time) *record.Record {
	device := page.Device{Link: link, Address: address}
	return &record.Record{
		Seed: []byte("seed"), Received: arrival,
		Message: page.Message{Recipient: address, Priority: priority, Body: page.Body{Text: "5 µg '; DROP TABLE queue; --"}},
		Legs: []record.Leg{{
			Target: page.Target{Name: address, Devices: []page.Device{device}},
			State:  page.Queued, Arrival: arrival, Deadline: arrival.Add(time.Hour), Started: 1,
		}},
		Deliveries: []record.Delivery{{Device: device, State: page.Queued}},
	}
}

// Get reads a record in a view.
func Get(t *testing.T, s storage.Store, id page.ID) (record *record.Record, err error) {
	t.Helper()
	err = s.View(t.Context(), func(v storage.View) error {
		record, err = v.Record(id)
		return err
	})
	return record, err
}

// Differs returns err, or else an error if two values do not print alike.
func Differs[T any](what string, got, want T, err error) error {
	if err == nil && fmt.Sprint(got) != fmt.Sprint(want) {
		return fmt.Errorf("%s: got %v, want %v", what, got, want)
	}
	return err
}

// AddPages adds a waiting page for each of some addresses, in one transaction.
func AddPages(t *testing.T, s storage.Store, addresses ...string) (ids []page.ID) {
	t.Helper()
	Update(t, s, func(tx storage.Tx) error {
		ids = nil
		for _, address := range addresses {
			r := Waiting("a", address, 0, tx.Now())
			if err := tx.Add(r, storage.Keys{Recipient: address}); err != nil {
				return err
			}
			ids = append(ids, r.ID)
		}
		return nil
	})
	return ids
}

// Change reads a record, changes it and saves it.
func Change(tx storage.Tx, id page.ID, change func(*record.Record)) error {
	r, err := tx.Record(id)
	if err != nil {
		return err
	}
	change(r)
	return tx.Save(r)
}

// Search returns the ids that a view finds.
func Search(t *testing.T, s storage.Store, query storage.Query) []page.ID {
	t.Helper()
	records, err := storage.Read(t.Context(), s, func(v storage.View) ([]*record.Record, error) { return v.Search(query) })
	testenv.NoError(t, err)
	return idsOf(records)
}

func idsOf(records []*record.Record) (ids []page.ID) {
	for _, r := range records {
		ids = append(ids, r.ID)
	}
	return ids
}

// Ready returns the messages that link "a" may send.
func Ready(t *testing.T, s storage.Store) (ids []page.ID) {
	t.Helper()
	Update(t, s, func(tx storage.Tx) error {
		slots, err := tx.Ready("a", 100)
		ids = nil
		for _, slot := range slots {
			ids = append(ids, slot.Message)
		}
		return err
	})
	return ids
}
