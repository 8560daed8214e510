package store_test

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testenv"
)

// onEachEngine runs a test on a new store of each kind.
func onEachEngine(t *testing.T, test func(*testing.T, bridge.Store)) {
	t.Run("sqlite", func(t *testing.T) { test(t, openSQLite(t, t.TempDir()+"/test.db")) })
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

func TestARecordComesBackWhole(t *testing.T) {
	onEachEngine(t, func(t *testing.T, s bridge.Store) {
		want := waiting("a", "1", bridge.High, time.Now())
		want.Message.Origin.Ref = "7"
		update(t, s, func(tx bridge.Tx) error { return tx.Add(want, bridge.Keys{Fingerprint: -9}) })
		got, err := get(t, s, want.ID)
		testenv.NoError(t, err)
		testenv.Equal(t, "message", got.Message, want.Message)
		testenv.Equal(t, "legs", got.Legs, want.Legs)
		update(t, s, func(tx bridge.Tx) error {
			if _, err := tx.Twin("7", 9); !errors.Is(err, bridge.ErrNotFound) {
				return fmt.Errorf("another fingerprint: %w", err)
			}
			got, err = tx.Twin("7", -9)
			return err
		})
		testenv.Equal(t, "twin", got.ID, want.ID)
	})
}

func TestAFailedChangeLeavesNothingAndSpoilsNoOther(t *testing.T) {
	onEachEngine(t, func(t *testing.T, s bridge.Store) {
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
	})
}

func TestDue(t *testing.T) {
	onEachEngine(t, func(t *testing.T, s bridge.Store) {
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
	})
}

// The head flags must always agree with the plain definition of who is next.
func TestReadyIsTheFirstOfEachLine(t *testing.T) {
	onEachEngine(t, func(t *testing.T, s bridge.Store) {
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
