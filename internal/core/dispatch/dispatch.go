package dispatch

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// At shutdown, attempts get finishTime to end by themselves, and then
// abortTime to end when told. Any still out are repeated at the next start.
const (
	finishTime = 4 * time.Second
	abortTime  = time.Second
	logOffTime = 2500 * time.Millisecond
)

// A Dispatcher runs three loops, none of which waits for another: the sender,
// the timers and the housekeeping. Every transaction of theirs is a bounded batch.
type Dispatcher struct {
	work     *work.Runner
	store    storage.Store
	log      *slog.Logger
	reporter func(link string) page.Reporter

	health     healthTable
	inFlight   inFlight
	quarantine quarantine
	throttle   throttle
	alarmClock alarmClock
	backlogs   nameSet // the queues at their limit of waiting responses
	wake       chan struct{}
	// asleep is set while the sender waits for wake. launched counts its attempts
	// since the last step of erasing.
	asleep   atomic.Bool
	launched atomic.Int64
	// lastTurn and lastTimers are when those two loops last got through.
	lastTurn, lastTimers atomic.Pointer[time.Time]
}

// New returns a dispatcher, which gives each link the reporter for its name.
func New(runner *work.Runner, reporter func(link string) page.Reporter, log *slog.Logger) *Dispatcher {
	return &Dispatcher{
		work: runner, store: runner.Store(), log: log, reporter: reporter,
		wake: make(chan struct{}, 1), alarmClock: alarmClock{reset: make(chan struct{}, 1)},
	}
}

// Run delivers messages until ctx ends, then lets the attempts under way finish.
func (d *Dispatcher) Run(ctx context.Context) {
	var others sync.WaitGroup
	others.Go(func() { d.upgrade(ctx) })
	others.Go(func() { d.runTimers(ctx) })
	others.Go(func() { d.runHousekeeping(ctx) })
	newSender(d).run(ctx)
	others.Wait()
}

// Wake has the sender take a turn soon.
func (d *Dispatcher) Wake() { signal(d.wake) }

// Summon is Wake, and reports whether that ended the sender's sleep.
func (d *Dispatcher) Summon() bool {
	asleep := d.asleep.Swap(false)
	d.Wake()
	return asleep
}

// Committed acts on what a transaction has changed.
func (d *Dispatcher) Committed(effects work.Effects) {
	d.inFlight.recall(effects.Recalled)
	if !effects.Due.IsZero() {
		d.alarmClock.ringIn(effects.Due.Sub(effects.Now))
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func pause(ctx context.Context, wait time.Duration) {
	select {
	case <-time.After(wait):
	case <-ctx.Done():
	}
}
