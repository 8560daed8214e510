package dispatch

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

const (
	// timersAtOnce is how many due rows share a transaction.
	timersAtOnce = 64
	// lookAgain is how soon a timer that another process has set is seen.
	lookAgain = time.Second
)

// An alarmClock tells the timers' loop when it is next needed.
type alarmClock struct {
	mu sync.Mutex
	at time.Time
	// fallen names the links that have gone down since the loop last looked.
	fallen []string
	reset  chan struct{}
}

// ringIn has the clock ring by the end of a wait.
func (c *alarmClock) ringIn(wait time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if at := time.Now().Add(min(wait, lookAgain)); c.at.IsZero() || at.Before(c.at) {
		c.at = at
		signal(c.reset)
	}
}

func (c *alarmClock) linkFell(link string) {
	c.mu.Lock()
	if !slices.Contains(c.fallen, link) {
		c.fallen = append(c.fallen, link)
	}
	c.mu.Unlock()
	c.ringIn(0)
}

// wait returns when the clock rings, and unsets it.
func (c *alarmClock) wait(ctx context.Context) (fallen []string) {
	for ctx.Err() == nil {
		c.mu.Lock()
		left := time.Until(c.at)
		if left <= 0 {
			fallen, c.fallen, c.at = c.fallen, nil, time.Time{}
		}
		c.mu.Unlock()
		if left <= 0 {
			break
		}
		select {
		case <-time.After(left):
		case <-c.reset:
		case <-ctx.Done():
		}
	}
	return fallen
}

// runTimers advances the rows whose time has come, the most urgent first.
func (d *Dispatcher) runTimers(ctx context.Context) {
	batches := batcher{dispatcher: d, transact: d.work.UpdateNow}
	for fallen := []string(nil); ctx.Err() == nil; fallen = d.alarmClock.wait(ctx) {
		wait := lookAgain
		more, err := batches.run(ctx, func(b *batch) error {
			due, next, err := b.tx.Store.Due(timersAtOnce + d.quarantine.count())
			if wait = lookAgain; err != nil {
				return err
			} else if !next.IsZero() {
				wait = next.Sub(b.tx.Now)
			}
			return b.each(due, func(_ int, e *record.Editor) { e.Advance() })
		})
		for _, link := range fallen {
			for more := true; more && err == nil; {
				more, err = batches.run(ctx, func(b *batch) error { return failOverFrom(b, link) })
			}
		}
		if err != nil {
			wait = waitAfter(err)
		} else if d.lastTimers.Store(new(time.Now())); more {
			wait = 0
		}
		d.alarmClock.ringIn(wait)
	}
}

// failOverFrom passes on the first pages that wait for a link which has just gone
// down. Any others fail over when their time is up.
func failOverFrom(b *batch, link string) error {
	slots, err := b.tx.Store.Ready(link, timersAtOnce)
	if err != nil {
		return err
	}
	behind, err := b.tx.Store.Lines(link, timersAtOnce)
	if slots = append(slots, behind...); err == nil {
		err = b.tx.PreloadSlots(slots)
	}
	for _, slot := range slots {
		if e, editErr := b.tx.Edit(slot.Message); err == nil && editErr == nil && e.AwaitsFailover(slot.Delivery) && b.admit(slot.Message) {
			e.Advance()
		}
	}
	return err
}
