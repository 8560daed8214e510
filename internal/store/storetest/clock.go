package storetest

import (
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A WallClock is one that a test can step.
type WallClock struct{ offset atomic.Int64 }

// Step moves it.
func (c *WallClock) Step(by time.Duration) { c.offset.Add(int64(by)) }

// Options has a store use it.
func (c *WallClock) Options() engine.Options {
	return engine.Options{ClockError: func() time.Duration { return time.Duration(c.offset.Load()) }}
}

// A Reading is how far a store's time is ahead of the machine's true time, and of the
// wall clock that the store sees. Both are rounded to minutes.
type Reading struct{ Ahead, Skew time.Duration }

// Beat has a heartbeat, and then reads the store's clock.
func Beat(t *testing.T, s storage.Store) (reading Reading) {
	t.Helper()
	Update(t, s, storage.Tx.Heartbeat)
	Update(t, s, func(tx storage.Tx) error {
		reading = Reading{time.Until(tx.Now()).Round(time.Minute), tx.(storage.EngineTx).Skew().Round(time.Minute)}
		nodes, err := tx.Nodes()
		return Differs("alive", slices.Contains(nodes, s.Node()), true, err)
	})
	viewed, err := storage.Read(t.Context(), s, func(v storage.View) (time.Time, error) { return v.Now(), nil })
	testenv.NoError(t, Differs("a view's time", time.Until(viewed).Round(time.Minute), reading.Ahead, err))
	return reading
}

func aStepOfTheClockIsNotFollowed(t *testing.T, open func(engine.Options) Store, step time.Duration) {
	var wall WallClock
	s := open(wall.Options())
	ids := AddPages(t, s, "1")
	testenv.Equal(t, "at first", Beat(t, s), Reading{})

	wall.Step(step)
	ids = append(ids, AddPages(t, s, "1")...)
	testenv.Equal(t, "after the step", Beat(t, s), Reading{Skew: -step})
	testenv.Equal(t, "ready", Ready(t, s), ids[:1])

	testenv.NoError(t, s.Close())
	s = open(wall.Options())
	testenv.Equal(t, "after a restart", Beat(t, s), Reading{Skew: -step})

	for _, change := range []func(*record.Record){
		func(r *record.Record) { r.Deliveries[0].Node = 7 }, // queued, with no timer
		func(r *record.Record) { r.Deliveries[0].State, r.Legs[0].NextAt = page.Sent, r.Legs[0].Deadline },
	} {
		Update(t, s, func(tx storage.Tx) error { return errors.Join(Change(tx, ids[0], change), Change(tx, ids[1], change)) })
		testenv.Equal(t, "while something waits", Beat(t, s), Reading{Skew: -step})
	}
	end := func(r *record.Record) { r.Legs[0].NextAt = time.Time{} }
	Update(t, s, func(tx storage.Tx) error { return errors.Join(Change(tx, ids[0], end), Change(tx, ids[1], end)) })
	testenv.Equal(t, "once nothing waits", Beat(t, s), Reading{Ahead: step})
	testenv.NoError(t, s.Close())
	testenv.Equal(t, "after another restart", Beat(t, open(wall.Options())), Reading{Ahead: step})
}
