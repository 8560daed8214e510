//go:build unix

package postgres_test

import (
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/storetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func aNodeHearsOfAnothersWork(t *testing.T, url string) {
	a, b := open(t, url), open(t, url)
	testenv.Eventually(t, "a notification", func() bool {
		storetest.AddPages(t, a, "1")
		return len(b.Changes()) > 0
	})
}

func aNodeSkipsWhatAnotherIsTaking(t *testing.T, url string) {
	a, b := open(t, url), open(t, url)
	storetest.Update(t, a, func(tx storage.Tx) error {
		expired := tx.Now().Add(-2 * time.Hour)
		return errors.Join(tx.Add(storetest.Waiting("a", "1", 0, expired), storage.Keys{}), tx.Add(storetest.Waiting("a", "2", 0, expired), storage.Keys{}))
	})
	takes := func(tx storage.Tx, want page.ID) error {
		slots, readyErr := tx.Ready("a", 1)
		due, _, err := tx.Due(1)
		return errors.Join(storetest.Differs("ready", slots, []record.Slot{{Message: want}}, readyErr), storetest.Differs("due", due, []page.ID{want}, err))
	}
	storetest.Update(t, a, func(tx storage.Tx) error {
		return errors.Join(takes(tx, 1), b.Update(t.Context(), func(tx storage.Tx) error { return takes(tx, 2) }))
	})
}

func aSkippedTimerIsLookedForSoon(t *testing.T, url string) {
	s := open(t, url)
	storetest.Update(t, s, func(tx storage.Tx) error {
		return tx.Add(storetest.Waiting("a", "1", 0, tx.Now().Add(-2*time.Hour)), storage.Keys{})
	})
	storetest.Update(t, s, func(reader storage.Tx) error {
		_, err := reader.Record(1)
		return errors.Join(err, s.Update(t.Context(), func(tx storage.Tx) error {
			due, next, err := tx.Due(9)
			return storetest.Differs("skipped, and soon", []bool{len(due) == 0, next.Sub(tx.Now()).Abs() < 100*time.Millisecond}, []bool{true, true}, err)
		}))
	})
}

func aLockMakesEarlierReadsStale(t *testing.T, url string) {
	s := open(t, url)
	storetest.Update(t, s, func(tx storage.Tx) error {
		found := func(want bool) error {
			_, noteErr := tx.Note("s", "k")
			_, twinErr := tx.Twin("7", 9, time.Hour)
			return storetest.Differs("found", []bool{noteErr == nil, twinErr == nil}, []bool{want, want}, nil)
		}
		return errors.Join(found(false), s.Update(t.Context(), func(other storage.Tx) error {
			r := storetest.Waiting("a", "1", 0, other.Now())
			r.Message.Origin.Ref = "7"
			return errors.Join(other.Add(r, storage.Keys{Fingerprint: 9}), other.SetNote(page.Note{Space: "s", Key: "k"}))
		}), tx.Lock("name"), found(true))
	})
}

func aDeadlockIsNotWaitedOut(t *testing.T, url string) {
	s := open(t, url+"&deadlock_timeout=1min")
	ids := storetest.AddPages(t, s, "1", "2")
	count := func(r *record.Record) { r.Deliveries[0].Attempts++ }
	var bothHoldOne, both sync.WaitGroup
	bothHoldOne.Add(2)
	for i := range 2 {
		meet := sync.OnceFunc(func() { bothHoldOne.Done(); bothHoldOne.Wait() })
		both.Go(func() {
			err := s.Update(t.Context(), func(tx storage.Tx) error {
				_ = storetest.Change(tx, ids[i], count) // an error that is overlooked still counts
				meet()
				_ = storetest.Change(tx, ids[1-i], count)
				return nil
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	both.Wait()
	for _, id := range ids {
		r, err := storetest.Get(t, s, id)
		testenv.NoError(t, err)
		testenv.Equal(t, "changes", r.Deliveries[0].Attempts, 2)
	}
}

func nodesAgreeOnAStepOfTheClock(t *testing.T, url string) {
	var wall storetest.WallClock
	a, b := openWith(t, url, wall.Options()), openWith(t, url, wall.Options())
	storetest.Beat(t, a)
	storetest.Beat(t, b)
	wall.Step(-time.Hour)
	stepped, returned := storetest.Reading{Skew: time.Hour}, storetest.Reading{Ahead: -time.Hour}
	testenv.Equal(t, "with another node alive", storetest.Beat(t, a), stepped)
	joiner := openWith(t, url, wall.Options())
	testenv.Equal(t, "a node that joins", storetest.Beat(t, joiner), stepped)
	testenv.Equal(t, "the other node", storetest.Beat(t, b), stepped)

	testenv.NoError(t, joiner.Close())
	tamper(t, url, fmt.Sprintf(`UPDATE nodes SET seen = seen - interval '10 s' WHERE id = %d`, b.Node())) // it has frozen
	for _, node := range []storage.Store{a, b} {
		storetest.Update(t, node, func(tx storage.Tx) error {
			_, err := tx.Nodes()
			return storetest.Differs("with a transaction under way", storetest.Beat(t, a), stepped, err)
		})
	}
	testenv.Equal(t, "alone", storetest.Beat(t, a), returned)

	woken, err := storetest.Get(t, b, storetest.AddPages(t, b, "1")[0])
	testenv.NoError(t, err)
	testenv.Equal(t, "the first page of a node that wakes", time.Until(woken.Received).Round(time.Minute), returned.Ahead)
}
