package dispatch

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/phone"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

const (
	housekeepingInterval = time.Second
	// erasedAtOnce keeps each step of the erasing short enough not to be felt.
	erasedAtOnce = 64
	// tidyingGap leaves the store to others between two steps.
	tidyingGap = time.Millisecond
	// Erasing a page costs about half as much as sending it. So in a burst it takes only
	// one part in erasingShare of the time, until it is erasingGrace behind.
	burstRate    = 1000 // pages a second
	erasingShare = 10
	erasingGrace = time.Minute
)

// runHousekeeping does what no page waits for. The sender reports trouble with the store.
func (d *Dispatcher) runHousekeeping(ctx context.Context) {
	batches := d.tidyingBatcher()
	var erasing cursor
	var counted, stepped time.Time
	for ctx.Err() == nil {
		count := time.Since(counted) >= housekeepingInterval
		var next cursor
		var overdue time.Duration
		began := time.Now()
		_, err := batches.run(ctx, func(b *batch) (err error) {
			if count {
				err = errors.Join(d.measureBacklogs(b.tx), d.work.StoreActivity(b.tx))
			}
			if err == nil {
				next, overdue, err = eraseOld(b, erasing)
			}
			return err
		})
		burst := float64(d.launched.Swap(0)) > burstRate*time.Since(stepped).Seconds()
		stepped = time.Now()
		if count {
			counted = time.Now()
			d.health.forgetIdleHosts()
		}
		wait := housekeepingInterval - time.Since(counted)
		switch {
		case err != nil:
		case next.Done:
			erasing = cursor{}
		case overdue > 0:
			erasing, wait = next, erasingGap(time.Since(began), overdue, burst)
		default:
			erasing = next
		}
		pause(ctx, wait)
	}
}

// erasingGap is the pause after a step of erasing.
func erasingGap(took, overdue time.Duration, burst bool) time.Duration {
	if !burst || overdue > erasingGrace {
		return tidyingGap
	}
	return min(max(tidyingGap, (erasingShare-1)*took), housekeepingInterval)
}

// eraseOld takes one step through the rows that are past their retention. A head goes
// once its whole message is over, and its members, which come later, as orphans. It
// returns how long ago the oldest that it erased was due, or 0 if it erased none.
func eraseOld(b *batch, from cursor) (next cursor, overdue time.Duration, err error) {
	w := b.tx
	cutoff := w.Now.Add(-w.Directory.Config().Retention)
	var erased []*record.Record
	next, err = b.walk(from, cutoff, erasedAtOnce, func(id page.ID) error {
		e, err := w.Edit(id)
		if err == nil && e.TallyIsStale() {
			err = w.Recount(e)
		} else if errors.Is(err, work.ErrOrphan) || err == nil && e.Head == e && record.OverBy(e.Row, cutoff) {
			var row *record.Record
			row, err = w.Erase(id)
			erased, overdue = append(erased, row), max(overdue, cutoff.Sub(row.Received), 1)
		}
		return err
	})
	if err != nil {
		return from, 0, err
	}
	return next, overdue, phone.Erased(w, erased)
}

func (d *Dispatcher) measureBacklogs(w *work.Tx) error {
	var full []string
	for name := range w.Directory.Queues() {
		account := w.Directory.QueueAccount(name)
		if account == nil {
			continue
		}
		waiting, err := w.Store.Waiting(name, account.MaxWaiting)
		if err != nil {
			return err
		}
		if waiting >= account.MaxWaiting {
			full = append(full, name)
		}
	}
	d.backlogs.set(full)
	return nil
}

// Backlogged reports whether an account's queue is at its limit of waiting responses.
func (d *Dispatcher) Backlogged(queue string) bool { return d.backlogs.has(queue) }

// A nameSet is a few names that one goroutine replaces while others read.
type nameSet struct{ names atomic.Pointer[[]string] }

func (s *nameSet) set(names []string) { s.names.Store(&names) }

func (s *nameSet) has(name string) bool {
	names := s.names.Load()
	return names != nil && slices.Contains(*names, name)
}
