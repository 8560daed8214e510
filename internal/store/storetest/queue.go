package storetest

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
					r := Waiting("a", strconv.Itoa(int(m.A%2)), page.Priority(m.B%2), time.Unix(int64(m.C%5), 0))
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

func anOvertakenPageWaitsAgain(t *testing.T, s storage.Store) {
	Update(t, s, func(tx storage.Tx) error {
		later, earlier := Waiting("a", "1", 0, tx.Now()), Waiting("a", "1", 0, tx.Now().Add(-time.Minute))
		later.Deliveries[0].Node = 7
		err := errors.Join(tx.Add(later, storage.Keys{}), tx.Add(earlier, storage.Keys{}))
		later.Deliveries[0].Node = 0
		err = errors.Join(err, tx.Save(later))
		slots, readErr := tx.Ready("a", 10)
		return Differs("ready", slots, []record.Slot{{Message: earlier.ID}}, errors.Join(err, readErr))
	})
}

func aPageIsClaimedOutOfTurn(t *testing.T, s storage.Store) {
	ids := AddPages(t, s, "1", "1")
	for _, node := range []record.NodeID{7, 0} {
		Update(t, s, func(tx storage.Tx) error {
			_, err := tx.Lines("a", 2)
			return errors.Join(err, Change(tx, ids[1], func(r *record.Record) { r.Deliveries[0].Node = node }))
		})
		Update(t, s, func(tx storage.Tx) error {
			var want []storage.ClaimedSlot
			if node != 0 {
				want = append(want, storage.ClaimedSlot{Slot: record.Slot{Message: ids[1]}, Node: node})
			}
			claims, err := tx.Claims()
			return Differs("claims", claims, want, err)
		})
		testenv.Equal(t, "ready", Ready(t, s), ids[:1])
	}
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
				if err := s.Update(t.Context(), func(tx storage.Tx) error { return tx.Add(Waiting("a", "1", 0, tx.Now()), storage.Keys{}) }); err != nil {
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

// The line is long enough for SQLite to move most of it to the cold part, and is joined at both
// ends and in the middle.
func aLongLineKeepsItsOrder(t *testing.T, s storage.Store) {
	const pages = 50
	start := time.Now().Add(-time.Minute)
	want := make([]record.Slot, pages)
	for n := range pages {
		place := (20 + n*7) % pages
		r := Waiting("a", "1", 0, start.Add(time.Duration(place)*time.Second))
		Update(t, s, func(tx storage.Tx) error {
			err := tx.Add(r, storage.Keys{})
			want[place].Message = r.ID
			return err
		})
	}
	for ; len(want) > 0; want = want[1:] {
		Update(t, s, func(tx storage.Tx) error {
			ready, readyErr := tx.Ready("a", pages)
			line, lineErr := tx.Lines("a", pages)
			r, err := tx.Record(want[0].Message)
			if err = errors.Join(err, Differs("ready", ready, want[:1], readyErr), Differs("line", line, want, lineErr)); err != nil {
				return err
			}
			r.Deliveries[0].State = page.Sent
			return tx.Save(r)
		})
	}
}
