package store_test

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

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// runSuite runs the tests that every engine must pass, each on a new store.
func runSuite(t *testing.T, open func(*testing.T) bridge.Store) {
	for name, test := range map[string]func(*testing.T, bridge.Store){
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

func update(t *testing.T, s bridge.Store, change func(bridge.Tx) error) {
	t.Helper()
	testenv.NoError(t, s.Update(t.Context(), change))
}

// waiting returns a record with one queued delivery.
func waiting(link, address string, priority bridge.Priority, arrival time.Time) *bridge.Record {
	device := bridge.Device{Link: link, Address: address}
	return &bridge.Record{
		Seed: []byte("seed"), Received: arrival,
		Message: bridge.Message{Recipient: address, Priority: priority, Body: bridge.Body{Text: "5 µg '; DROP TABLE queue; --"}},
		Legs: []bridge.Leg{{
			Target: bridge.Target{Name: address, Devices: []bridge.Device{device}},
			State:  bridge.Queued, Arrival: arrival, Deadline: arrival.Add(time.Hour), Started: 1,
		}},
		Deliveries: []bridge.Delivery{{Device: device, State: bridge.Queued}},
	}
}

func get(t *testing.T, s bridge.Store, id bridge.ID) (record *bridge.Record, err error) {
	t.Helper()
	err = s.View(t.Context(), func(v bridge.View) error {
		record, err = v.Record(id)
		return err
	})
	return record, err
}

func aRecordComesBackWhole(t *testing.T, s bridge.Store) {
	want := waiting("a", "1", bridge.High, time.Now())
	want.Message.Origin.Ref = "7"
	update(t, s, func(tx bridge.Tx) error { return tx.Add(want, bridge.Keys{Fingerprint: -9}) })
	got, err := get(t, s, want.ID)
	testenv.NoError(t, err)
	testenv.Equal(t, "message", got.Message, want.Message)
	testenv.Equal(t, "legs", got.Legs, want.Legs)
	update(t, s, func(tx bridge.Tx) error {
		if _, err := tx.Twin("7", 9, time.Hour); !errors.Is(err, bridge.ErrNotFound) {
			return fmt.Errorf("another fingerprint: %w", err)
		}
		got, err = tx.Twin("7", -9, time.Hour)
		return err
	})
	testenv.Equal(t, "twin", got.ID, want.ID)
}

func aFailedChangeLeavesNothingAndSpoilsNoOther(t *testing.T, s bridge.Store) {
	var group sync.WaitGroup
	for i := range 60 {
		group.Go(func() {
			err := s.Update(t.Context(), func(tx bridge.Tx) error {
				if err := tx.Add(waiting("a", strconv.Itoa(i), 0, tx.Now()), bridge.Keys{}); err != nil || i%3 == 0 {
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
	var slots []bridge.Slot
	update(t, s, func(tx bridge.Tx) (err error) {
		slots, err = tx.Ready("a", 100)
		return err
	})
	testenv.Equal(t, "pages", len(slots), 20)
}

func due(t *testing.T, s bridge.Store) {
	now := time.Now()
	late, later, coming := waiting("a", "1", 0, now.Add(-2*time.Hour)), waiting("a", "2", 0, now.Add(-3*time.Hour)), waiting("b", "3", 0, now)
	var ids []bridge.ID
	var next time.Time
	var links []string
	update(t, s, func(tx bridge.Tx) (err error) {
		for _, r := range []*bridge.Record{late, later, coming} {
			err = errors.Join(err, tx.Add(r, bridge.Keys{}))
		}
		return err
	})
	update(t, s, func(tx bridge.Tx) (err error) {
		if ids, next, err = tx.Due(10); err == nil {
			links, err = tx.ReadyLinks()
		}
		return err
	})
	testenv.Equal(t, "due", ids, []bridge.ID{later.ID, late.ID})
	testenv.Equal(t, "next", next, now.Add(time.Hour))
	testenv.Equal(t, "links", links, []string{"a", "b"})
}

// The head flags must always agree with the plain definition of who is next.
func readyIsTheFirstOfEachLine(t *testing.T, s bridge.Store) {
	undo := errors.New("undo")
	testenv.Property(t, func(rt *rapid.T) {
		type move struct{ Kind, A, B, C uint8 }
		moves := rapid.SliceOfN(rapid.Make[move](), 1, 25).Draw(rt, "moves")
		err := s.Update(t.Context(), func(tx bridge.Tx) error {
			var model []*bridge.Record
			for _, m := range moves {
				var err error
				if m.Kind%4 < 2 || len(model) == 0 {
					r := waiting("a", strconv.Itoa(int(m.A%2)), bridge.Priority(m.B%2), time.Unix(int64(m.C%5), 0))
					if m.C%8 > 1 { // in order of arrival, which SQLite keeps in its journal
						r.Received, r.Legs[0].Arrival = tx.Now(), tx.Now()
					}
					model, err = append(model, r), tx.Add(r, bridge.Keys{})
				} else if i := int(m.A) % len(model); m.Kind%4 == 2 {
					model[i].Deliveries[0].RetryAt = time.Unix(9, 0)
					err = tx.Save(model[i])
				} else {
					model[i].Deliveries[0].State = bridge.Sent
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

func anOvertakenPageWaitsAgain(t *testing.T, s bridge.Store) {
	update(t, s, func(tx bridge.Tx) error {
		later, earlier := waiting("a", "1", 0, tx.Now()), waiting("a", "1", 0, tx.Now().Add(-time.Minute))
		later.Deliveries[0].Node = 7
		err := errors.Join(tx.Add(later, bridge.Keys{}), tx.Add(earlier, bridge.Keys{}))
		later.Deliveries[0].Node = 0
		err = errors.Join(err, tx.Save(later))
		slots, readErr := tx.Ready("a", 10)
		return differs("ready", slots, []bridge.Slot{{Message: earlier.ID}}, errors.Join(err, readErr))
	})
}

func nextInLine(records []*bridge.Record) (slots []bridge.Slot) {
	records = slices.Clone(records)
	slices.SortStableFunc(records, func(a, b *bridge.Record) int {
		if a.Message.Priority != b.Message.Priority {
			return int(b.Message.Priority - a.Message.Priority)
		}
		return a.Received.Compare(b.Received)
	})
	seen := map[string]bool{}
	for _, r := range records {
		line := r.Message.Recipient + r.Message.Priority.String()
		if !seen[line] && r.Deliveries[0].RetryAt.IsZero() {
			slots = append(slots, bridge.Slot{Message: r.ID})
		}
		seen[line] = true
	}
	return slots
}

func notes(t *testing.T, s bridge.Store) {
	update(t, s, func(tx bridge.Tx) (err error) {
		for _, key := range []string{"b 2", "b 1", "a", "b é", "c", "b 1"} {
			err = errors.Join(err, tx.SetNote(bridge.Note{Space: "s", Key: key, Value: []byte("\x00" + key)}))
		}
		return errors.Join(err, tx.SetNote(bridge.Note{Space: "other", Key: "b 3"}), tx.DeleteNote("s", "b 2"), tx.DeleteNote("s", "absent"))
	})
	testenv.NoError(t, s.View(t.Context(), func(v bridge.View) error {
		got, err := v.Notes("s", "b ", 10)
		testenv.Equal(t, "notes", got, []bridge.Note{{Space: "s", Key: "b 1", Value: []byte("\x00b 1")}, {Space: "s", Key: "b é", Value: []byte("\x00b é")}})
		if _, err := v.Note("s", "b 2"); !errors.Is(err, bridge.ErrNotFound) {
			t.Errorf("a deleted note: %v", err)
		}
		return err
	}))
}

func searchDepthAndErasing(t *testing.T, s bridge.Store) {
	start := time.Now().Add(-time.Hour).UTC()
	var ids []bridge.ID
	for i := range 4 {
		r := waiting("a", "1", 0, start.Add(time.Duration(i)*time.Minute))
		r.Message.Origin = bridge.Origin{Sender: "Ward", Ref: "r" + strconv.Itoa(i)}
		r.Deliveries[0].OfferedAt = r.Received
		update(t, s, func(tx bridge.Tx) error { return tx.Add(r, bridge.Keys{Recipient: strconv.Itoa(i % 2)}) })
		ids = append(ids, r.ID)
	}
	var old []bridge.ID
	var ready, found []bridge.Slot
	update(t, s, func(tx bridge.Tx) (err error) {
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
		found, findErr = tx.Find("a", "to 1", start, 10)
		return errors.Join(err, readyErr, findErr)
	})
	testenv.Equal(t, "oldest", old, ids[:1])
	testenv.Equal(t, "ready", ready, []bridge.Slot{{Message: ids[1]}})
	testenv.Equal(t, "found", found, []bridge.Slot{{Message: ids[3]}, {Message: ids[2]}, {Message: ids[1]}})
	testenv.NoError(t, s.View(t.Context(), func(v bridge.View) error {
		depths, err := v.Depths()
		testenv.Equal(t, "depths", depths, map[string]bridge.Depth{"a": {Waiting: 3, Oldest: start.Add(time.Minute)}})
		count, countErr := v.Waiting("a", 2)
		testenv.Equal(t, "waiting", count, 2)
		for _, test := range []struct {
			bridge.Query
			want []bridge.ID
		}{
			{bridge.Query{Filter: bridge.Filter{Recipient: "1", Sender: "ward", State: bridge.Queued}}, []bridge.ID{ids[3], ids[1]}},
			{bridge.Query{Filter: bridge.Filter{Ref: "r1"}, ID: ids[2]}, []bridge.ID{ids[2], ids[1]}},
			{bridge.Query{Filter: bridge.Filter{Since: start.Add(2 * time.Minute), Until: start.Add(3 * time.Minute)}}, ids[2:3]},
			{bridge.Query{Filter: bridge.Filter{State: bridge.Failed}}, nil},
		} {
			test.Limit = 10
			records, err := v.Search(test.Query)
			testenv.NoError(t, err)
			var got []bridge.ID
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
func concurrentChangesLoseNothing(t *testing.T, s bridge.Store) {
	const workers, each = 4, 25
	var taken atomic.Int64
	take := func() (took bool) {
		err := s.Update(t.Context(), func(tx bridge.Tx) error {
			slots, err := tx.Ready("a", 1)
			if took = false; err != nil || len(slots) == 0 {
				return err
			}
			r, err := tx.Record(slots[0].Message)
			if err != nil || r.Deliveries[0].State != bridge.Queued {
				return err
			}
			took, r.Deliveries[0].State = true, bridge.Sent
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
				if err := s.Update(t.Context(), func(tx bridge.Tx) error { return tx.Add(waiting("a", "1", 0, tx.Now()), bridge.Keys{}) }); err != nil {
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
func aLongLineKeepsItsOrder(t *testing.T, s bridge.Store) {
	const pages = 50
	start := time.Now().Add(-time.Minute)
	want := make([]bridge.Slot, pages)
	for n := range pages {
		place := (20 + n*7) % pages
		r := waiting("a", "1", 0, start.Add(time.Duration(place)*time.Second))
		update(t, s, func(tx bridge.Tx) error {
			err := tx.Add(r, bridge.Keys{})
			want[place].Message = r.ID
			return err
		})
	}
	for ; len(want) > 0; want = want[1:] {
		update(t, s, func(tx bridge.Tx) error {
			ready, readyErr := tx.Ready("a", pages)
			line, lineErr := tx.Lines("a", pages)
			r, err := tx.Record(want[0].Message)
			if err = errors.Join(err, differs("ready", ready, want[:1], readyErr), differs("line", line, want, lineErr)); err != nil {
				return err
			}
			r.Deliveries[0].State = bridge.Sent
			return tx.Save(r)
		})
	}
}
