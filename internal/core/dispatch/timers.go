package dispatch

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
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
	batches := d.pagingBatcher(d.work.UpdateNow)
	var stranded stranded
	for ; ctx.Err() == nil; stranded.links = append(stranded.links, d.alarmClock.wait(ctx)...) {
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
		if err == nil && stranded.any() {
			err = stranded.failOverSome(ctx, &batches)
		}
		if err != nil {
			wait = waitAfter(err)
		} else if d.lastTimers.Store(new(time.Now())); more || stranded.any() {
			wait = 0
		}
		d.alarmClock.ringIn(wait)
	}
}

// stranded is the pages that waited for a link when it went down, and are to fail over
// at once. Those beyond the first lookAhead do when their time is up.
type stranded struct {
	// links have yet to be looked at.
	links []string
	slots []record.Slot
}

func (s *stranded) any() bool { return len(s.links)+len(s.slots) > 0 }

func (s *stranded) failOverSome(ctx context.Context, batches *batcher) error {
	var next stranded
	_, err := batches.run(ctx, func(b *batch) (err error) {
		if next = *s; len(s.slots) == 0 {
			next.links = s.links[1:]
			next.slots, err = waitingFor(b.tx, s.links[0])
			return err
		}
		some := s.slots[:min(len(s.slots), timersAtOnce)]
		next.slots = s.slots[1:] // also past a row that is gone, or in quarantine
		return b.each(work.RowsOf(some), func(n int, e *record.Editor) {
			if next.slots = s.slots[n+1:]; e.AwaitsFailover(some[n].Delivery) {
				e.Advance()
			}
		})
	})
	if err == nil {
		*s = next
	}
	return err
}

// waitingFor returns the most urgent first in their lines, and then some from behind.
func waitingFor(w *work.Tx, link string) ([]record.Slot, error) {
	first, err := w.Store.Ready(link, lookAhead)
	if err != nil {
		return nil, err
	}
	behind, err := w.Store.Lines(link, batchRows)
	return append(first, behind...), err
}
