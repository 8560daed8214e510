package sqlite_test

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// runSuite runs the tests that every engine must pass, each on a new store.
func runSuite(t *testing.T, open func(*testing.T) storage.Store) {
	for name, test := range map[string]func(*testing.T, storage.Store){
		"a record comes back whole":      aRecordComesBackWhole,
		"a failed change leaves nothing": aFailedChangeLeavesNothingAndSpoilsNoOther,
		"due":                            due,
		"ready is first in line":         readyIsTheFirstOfEachLine,
		"a long line keeps its order":    aLongLineKeepsItsOrder,
		"an overtaken page waits again":  anOvertakenPageWaitsAgain,
		"notes":                          notes,
		"search, depth and erasing":      searchDepthAndErasing,
		"concurrent changes":             concurrentChangesLoseNothing,
	} {
		t.Run(name, func(t *testing.T) { test(t, open(t)) })
	}
}

func update(t *testing.T, s storage.Store, change func(storage.Tx) error) {
	t.Helper()
	testenv.NoError(t, s.Update(t.Context(), change))
}

// waiting returns a record with one queued delivery.
func waiting(link, address string, priority page.Priority, arrival time.Time) *record.Record {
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

func get(t *testing.T, s storage.Store, id page.ID) (record *record.Record, err error) {
	t.Helper()
	err = s.View(t.Context(), func(v storage.View) error {
		record, err = v.Record(id)
		return err
	})
	return record, err
}

func aRecordComesBackWhole(t *testing.T, s storage.Store) {
	want := waiting("a", "1", page.High, time.Now())
	want.Message.Origin.Ref = "7"
	update(t, s, func(tx storage.Tx) error { return tx.Add(want, storage.Keys{Fingerprint: -9}) })
	got, err := get(t, s, want.ID)
	testenv.NoError(t, err)
	testenv.Equal(t, "message", got.Message, want.Message)
	testenv.Equal(t, "legs", got.Legs, want.Legs)
	update(t, s, func(tx storage.Tx) error {
		if _, err := tx.Twin("7", 9, time.Hour); !errors.Is(err, page.ErrNotFound) {
			return fmt.Errorf("another fingerprint: %w", err)
		}
		got, err = tx.Twin("7", -9, time.Hour)
		return err
	})
	testenv.Equal(t, "twin", got.ID, want.ID)
}

func aFailedChangeLeavesNothingAndSpoilsNoOther(t *testing.T, s storage.Store) {
	var group sync.WaitGroup
	for i := range 60 {
		group.Go(func() {
			err := s.Update(t.Context(), func(tx storage.Tx) error {
				if err := tx.Add(waiting("a", strconv.Itoa(i), 0, tx.Now()), storage.Keys{}); err != nil || i%3 == 0 {
					return err
				}
				if i%3 == 1 {
					panic("bug")
				}
				return errors.New("changed its mind")
			})
			if (err == nil) != (i%3 == 0) {
				t.Errorf("change %d: %v", i, err)
			}
		})
	}
	group.Wait()
	var slots []record.Slot
	update(t, s, func(tx storage.Tx) (err error) {
		slots, err = tx.Ready("a", 100)
		return err
	})
	testenv.Equal(t, "pages", len(slots), 20)
}

func due(t *testing.T, s storage.Store) {
	now := time.Now()
	late, later, coming := waiting("a", "1", 0, now.Add(-2*time.Hour)), waiting("a", "2", 0, now.Add(-3*time.Hour)), waiting("b", "3", 0, now)
	var ids []page.ID
	var next time.Time
	var links []string
	update(t, s, func(tx storage.Tx) (err error) {
		for _, r := range []*record.Record{late, later, coming} {
			err = errors.Join(err, tx.Add(r, storage.Keys{}))
		}
		return err
	})
	update(t, s, func(tx storage.Tx) (err error) {
		if ids, next, err = tx.Due(10); err == nil {
			links, err = tx.ReadyLinks()
		}
		return err
	})
	testenv.Equal(t, "due", ids, []page.ID{later.ID, late.ID})
	testenv.Equal(t, "next", next, now.Add(time.Hour))
	testenv.Equal(t, "links", links, []string{"a", "b"})
}

// The head flags must always agree with the plain definition of who is next.
func readyIsTheFirstOfEachLine(t *testing.T, s storage.Store) {
	undo := errors.New("undo")
	testenv.Property(t, func(rt *rapid.T) {
		type move struct{ Kind, A, B, C uint8 }
		moves := rapid.SliceOfN(rapid.Make[move](), 1, 25).Draw(rt, "moves")
		err := s.Update(t.Context(), func(tx storage.Tx) error {
			var model []*record.Record
			for _, m := range moves {
				var err error
				if m.Kind%4 < 2 || len(model) == 0 {
					r := waiting("a", strconv.Itoa(int(m.A%2)), page.Priority(m.B%2), time.Unix(int64(m.C%5), 0))
					if m.C%8 > 1 { // in order of arrival, which SQLite keeps in its journal
						r.Received, r.Legs[0].Arrival = tx.Now(), tx.Now()
					}
					model, err = append(model, r), tx.Add(r, storage.Keys{})
				} else if i := int(m.A) % len(model); m.Kind%4 == 2 {
					model[i].Deliveries[0].RetryAt = time.Unix(9, 0)
					err = tx.Save(model[i])
				} else {
					model[i].Deliveries[0].State = page.Sent
					model, err = slices.Delete(slices.Clone(model), i, i+1), tx.Save(model[i])
				}
				got, readErr := tx.Ready("a", 100)
				if want := nextInLine(model); err != nil || readErr != nil || !slices.Equal(got, want) {
					return fmt.Errorf("got %v, want %v: %w", got, want, errors.Join(err, readErr))
				}
			}
			return undo
		})
		if !errors.Is(err, undo) {
			rt.Fatal(err)
		}
	})
}

func anOvertakenPageWaitsAgain(t *testing.T, s storage.Store) {
	update(t, s, func(tx storage.Tx) error {
		later, earlier := waiting("a", "1", 0, tx.Now()), waiting("a", "1", 0, tx.Now().Add(-time.Minute))
		later.Deliveries[0].Node = 7
		err := errors.Join(tx.Add(later, storage.Keys{}), tx.Add(earlier, storage.Keys{}))
		later.Deliveries[0].Node = 0
		err = errors.Join(err, tx.Save(later))
		slots, readErr := tx.Ready("a", 10)
		return differs("ready", slots, []record.Slot{{Message: earlier.ID}}, errors.Join(err, readErr))
	})
}

func nextInLine(records []*record.Record) (slots []record.Slot) {
	records = slices.Clone(records)
	slices.SortStableFunc(records, func(a, b *record.Record) int {
		if a.Message.Priority != b.Message.Priority {
			return int(b.Message.Priority - a.Message.Priority)
		}
		return a.Received.Compare(b.Received)
	})
	seen := map[string]bool{}
	for _, r := range records {
		line := r.Message.Recipient + r.Message.Priority.String()
		if !seen[line] && r.Deliveries[0].RetryAt.IsZero() {
			slots = append(slots, record.Slot{Message: r.ID})
		}
		seen[line] = true
	}
	return slots
}

func notes(t *testing.T, s storage.Store) {
	update(t, s, func(tx storage.Tx) (err error) {
		for _, key := range []string{"b 2", "b 1", "a", "b é", "c", "b 1"} {
			err = errors.Join(err, tx.SetNote(page.Note{Space: "s", Key: key, Value: []byte("\x00" + key)}))
		}
		return errors.Join(err, tx.SetNote(page.Note{Space: "other", Key: "b 3"}), tx.DeleteNote("s", "b 2"), tx.DeleteNote("s", "absent"))
	})
	testenv.NoError(t, s.View(t.Context(), func(v storage.View) error {
		got, err := v.Notes("s", "b ", 10)
		testenv.Equal(t, "notes", got, []page.Note{{Space: "s", Key: "b 1", Value: []byte("\x00b 1")}, {Space: "s", Key: "b é", Value: []byte("\x00b é")}})
		if _, err := v.Note("s", "b 2"); !errors.Is(err, page.ErrNotFound) {
			t.Errorf("a deleted note: %v", err)
		}
		return err
	}))
}

func searchDepthAndErasing(t *testing.T, s storage.Store) {
	start := time.Now().Add(-time.Hour).UTC()
	var ids []page.ID
	for i := range 4 {
		r := waiting("a", "1", 0, start.Add(time.Duration(i)*time.Minute))
		r.Message.Origin = page.Origin{Sender: "Ward", Ref: "r" + strconv.Itoa(i)}
		r.Deliveries[0].OfferedAt = r.Received
		update(t, s, func(tx storage.Tx) error { return tx.Add(r, storage.Keys{Recipient: strconv.Itoa(i % 2)}) })
		ids = append(ids, r.ID)
	}
	var old []page.ID
	var ready, found []record.Slot
	update(t, s, func(tx storage.Tx) (err error) {
		if old, err = tx.Oldest(0, start.Add(time.Second), 10); err != nil {
			return err
		}
		r, err := tx.Record(ids[0])
		if err != nil {
			return err
		}
		var readyErr, findErr error
		err = tx.Erase(r)
		ready, readyErr = tx.Ready("a", 10)
		found, findErr = tx.Find(record.AnyPhoneLink, "to 1", start, 10)
		return errors.Join(err, readyErr, findErr)
	})
	testenv.Equal(t, "oldest", old, ids[:1])
	testenv.Equal(t, "ready", ready, []record.Slot{{Message: ids[1]}})
	testenv.Equal(t, "found", found, []record.Slot{{Message: ids[3]}, {Message: ids[2]}, {Message: ids[1]}})
	testenv.NoError(t, s.View(t.Context(), func(v storage.View) error {
		depths, err := v.Depths()
		testenv.Equal(t, "depths", depths, map[string]storage.Depth{"a": {Waiting: 3, Oldest: start.Add(time.Minute)}})
		count, countErr := v.Waiting("a", 2)
		testenv.Equal(t, "waiting", count, 2)
		for _, test := range []struct {
			storage.Query
			want []page.ID
		}{
			{storage.Query{Filter: storage.Filter{Recipient: "1", Sender: "ward", State: page.Queued}}, []page.ID{ids[3], ids[1]}},
			{storage.Query{Filter: storage.Filter{Ref: "r1"}, ID: ids[2]}, []page.ID{ids[2], ids[1]}},
			{storage.Query{Filter: storage.Filter{Since: start.Add(2 * time.Minute), Until: start.Add(3 * time.Minute)}}, ids[2:3]},
			{storage.Query{Filter: storage.Filter{State: page.Failed}}, nil},
		} {
			test.Limit = 10
			records, err := v.Search(test.Query)
			testenv.NoError(t, err)
			var got []page.ID
			for _, r := range records {
				got = append(got, r.ID)
			}
			testenv.Equal(t, fmt.Sprint(test.Query), got, test.want)
		}
		return errors.Join(err, countErr)
	}))
}

// Writers add to one line while takers empty it. Each row must be taken once,
// and none left behind without a head.
func concurrentChangesLoseNothing(t *testing.T, s storage.Store) {
	const workers, each = 4, 25
	var taken atomic.Int64
	take := func() (took bool) {
		err := s.Update(t.Context(), func(tx storage.Tx) error {
			slots, err := tx.Ready("a", 1)
			if took = false; err != nil || len(slots) == 0 {
				return err
			}
			r, err := tx.Record(slots[0].Message)
			if err != nil || r.Deliveries[0].State != page.Queued {
				return err
			}
			took, r.Deliveries[0].State = true, page.Sent
			return tx.Save(r)
		})
		if err != nil {
			t.Error(err)
		} else if took {
			taken.Add(1)
		}
		return took && err == nil
	}
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			for range each {
				if err := s.Update(t.Context(), func(tx storage.Tx) error { return tx.Add(waiting("a", "1", 0, tx.Now()), storage.Keys{}) }); err != nil {
					t.Error(err)
				}
				take()
			}
		})
	}
	group.Wait()
	for more := true; more; {
		more = take()
	}
	testenv.Equal(t, "taken", taken.Load(), workers*each)
}

// The line is long enough for SQLite to shelve most of it, and is joined at both
// ends and in the middle.
func aLongLineKeepsItsOrder(t *testing.T, s storage.Store) {
	const pages = 50
	start := time.Now().Add(-time.Minute)
	want := make([]record.Slot, pages)
	for n := range pages {
		place := (20 + n*7) % pages
		r := waiting("a", "1", 0, start.Add(time.Duration(place)*time.Second))
		update(t, s, func(tx storage.Tx) error {
			err := tx.Add(r, storage.Keys{})
			want[place].Message = r.ID
			return err
		})
	}
	for ; len(want) > 0; want = want[1:] {
		update(t, s, func(tx storage.Tx) error {
			ready, readyErr := tx.Ready("a", pages)
			line, lineErr := tx.Lines("a", pages)
			r, err := tx.Record(want[0].Message)
			if err = errors.Join(err, differs("ready", ready, want[:1], readyErr), differs("line", line, want, lineErr)); err != nil {
				return err
			}
			r.Deliveries[0].State = page.Sent
			return tx.Save(r)
		})
	}
}
