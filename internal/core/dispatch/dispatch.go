package dispatch

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

const (
	// upkeepInterval is the longest the dispatcher sleeps.
	upkeepInterval = time.Second
	// timersPerTurn keeps a mass expiry from holding up new pages.
	timersPerTurn = 128
	longestLinger = 5 * time.Millisecond
	// At shutdown, attempts get finishTime to end by themselves, and then
	// abortTime to end when told. Any still out are repeated at the next start.
	finishTime = 4 * time.Second
	abortTime  = time.Second
	logOffTime = 2500 * time.Millisecond
)

// The Dispatcher is one goroutine that takes turns. Each turn is a single
// transaction that settles finished attempts, fires timers and claims what the
// links have room for; the sending itself happens in a goroutine per attempt.
type Dispatcher struct {
	work     *work.Runner
	store    storage.Store
	log      *slog.Logger
	reporter func(link string) page.Reporter

	health   healthTable
	inFlight inFlight
	backlogs nameSet // the queues at their limit of waiting responses
	throttle throttle
	lastTurn atomic.Pointer[time.Time]
	wake     chan struct{}

	// The rest belongs to Run's goroutine.

	// sending is the context of all attempts, which outlives Run's.
	sending context.Context
	done    chan *attempt
	// finished attempts stay here until a turn has recorded them.
	finished   []*attempt
	out        int
	nextUpkeep time.Time
	storeErr   error
	// claimGap is the time between the last two turns that claimed anything.
	claimedAt time.Time
	claimGap  time.Duration
	// last is the round before this one.
	last round
	// drivers are the links that run here, and retired the last Run of each that has stopped.
	drivers, retired map[string]*driver
}

// New returns a dispatcher, which gives each link the reporter for its name.
func New(runner *work.Runner, reporter func(link string) page.Reporter, log *slog.Logger) *Dispatcher {
	return &Dispatcher{
		work: runner, store: runner.Store(), log: log, reporter: reporter, wake: make(chan struct{}, 1),
		done: make(chan *attempt, 256), drivers: map[string]*driver{}, retired: map[string]*driver{},
	}
}

// Wake has the dispatcher take a turn soon.
func (d *Dispatcher) Wake() {
	select {
	case d.wake <- struct{}{}:
	default:
	}
}

// Run delivers messages until ctx ends, then lets the attempts under way finish.
func (d *Dispatcher) Run(ctx context.Context) {
	background := context.WithoutCancel(ctx)
	sending, abort := context.WithCancel(background)
	defer abort()
	d.sending, d.nextUpkeep = sending, time.Time{}
	defer d.stopLinks()
	for ctx.Err() == nil {
		d.sleep(ctx, d.turn(ctx))
	}
	d.drain(finishTime)
	abort()
	d.drain(abortTime)
	last, cancel := context.WithTimeout(background, abortTime)
	defer cancel()
	if _, err := d.work.Transact(last, d.settleFinished); err != nil {
		d.log.Error("the last attempts could not be recorded, and will be repeated", "cause", err)
	}
}

// sleep waits for a reason to take a turn, and collects finished attempts.
func (d *Dispatcher) sleep(ctx context.Context, limit time.Duration) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	until := time.Now().Add(limit)
	wake, changes := d.wake, d.store.Changes()
	if d.storeErr != nil {
		wake, changes = nil, nil
	}
	for asleep := true; asleep; {
		asleep = false
		select {
		case a := <-d.done:
			d.collect(a)
			if linger := min(d.linger(a), time.Until(until)); linger > 0 {
				asleep, until = true, time.Now().Add(linger)
				timer.Reset(linger)
			}
		case <-wake:
		case <-changes:
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	for len(d.done) > 0 {
		d.collect(<-d.done)
	}
}

// linger is how long a finished attempt may wait to be settled. While pages come
// in quick succession it can share the next one's commit, where a commit of its
// own would have kept that page waiting.
func (d *Dispatcher) linger(a *attempt) time.Duration {
	if a.last && a.err == nil && d.claimGap < longestLinger && d.store.Serial() {
		return min(4*d.claimGap, longestLinger)
	}
	return 0
}

func (d *Dispatcher) drain(limit time.Duration) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	for d.out > 0 {
		select {
		case a := <-d.done:
			d.collect(a)
		case <-timer.C:
			return
		}
	}
}

func (d *Dispatcher) collect(a *attempt) {
	d.out--
	d.finished = append(d.finished, a)
	d.health.with(a.link.Name, func(l *linkHealth) { l.busy, l.finishedAt = l.busy-1, time.Now() })
}

// A round is what one turn decided.
type round struct {
	claimed []*attempt
	// wait is how long nothing more will be due.
	wait time.Duration
	// driving names the links that this node is to run.
	driving map[string]bool
	// behind names the fast links that have a queue all the same.
	behind []string
	// erasedTo is how far retention has got, and erasing whether it has more to do.
	erasedTo page.ID
	erasing  bool
}

func (r *round) wakeIn(wait time.Duration) { r.wait = max(min(r.wait, wait), 0) }

// turn runs one transaction, starts what it claimed, and returns how long to sleep.
func (d *Dispatcher) turn(ctx context.Context) time.Duration {
	var r round
	var began time.Time
	var upkeep bool
	_, err := d.work.Transact(ctx, func(w *work.Tx) error {
		began = time.Now()
		upkeep = !began.Before(d.nextUpkeep)
		r = round{wait: upkeepInterval, driving: d.last.driving, erasedTo: d.last.erasedTo}
		return d.decide(w, &r, upkeep)
	})
	d.throttle.set(r.behind)
	if ctx.Err() == nil {
		d.noteStore(err)
	}
	if err != nil {
		return firstRetry / 2
	}
	if d.last = r; upkeep {
		d.lastTurn.Store(new(time.Now()))
		d.nextUpkeep = began.Add(upkeepInterval)
		d.drive(r.driving)
	}
	for _, a := range d.finished {
		d.inFlight.remove(a)
	}
	d.finished = nil
	if time.Since(began) >= storage.NodeTimeout {
		return 0 // this process was frozen, and its claims may be another node's by now
	}
	if len(r.claimed) > 0 {
		d.claimedAt, d.claimGap = began, began.Sub(d.claimedAt)
	}
	for _, a := range r.claimed {
		d.launch(a)
	}
	return min(r.wait, time.Until(d.nextUpkeep))
}

func (d *Dispatcher) decide(w *work.Tx, r *round, upkeep bool) error {
	err := d.settleFinished(w)
	if err == nil && upkeep {
		err = d.upkeep(w, r)
	}
	if err == nil && (upkeep || d.last.erasing) {
		err = d.eraseOld(w, r)
	}
	if err == nil {
		err = fireTimers(w, r)
	}
	if err == nil {
		err = d.claimReady(w, r)
	}
	return err
}

func (d *Dispatcher) noteStore(err error) {
	switch {
	case err != nil && d.storeErr == nil:
		d.log.Error("the store cannot be written: nothing is sent until it can", "cause", err)
	case err == nil && d.storeErr != nil:
		d.log.Info("the store can be written again")
	}
	d.storeErr = err
}

func (d *Dispatcher) settleFinished(w *work.Tx) error {
	for _, attempts := range byMessage(d.finished, func(a *attempt) page.ID { return a.slot.Message }) {
		if err := settle(w, attempts...); err != nil {
			return err
		}
	}
	return nil
}

// byMessage gathers the items of each message, in order of first appearance.
func byMessage[T any](items []T, message func(T) page.ID) [][]T {
	var groups [][]T
	place := make(map[page.ID]int, len(items))
	for i, item := range items {
		if at, seen := place[message(item)]; seen {
			groups[at] = append(groups[at], item)
		} else {
			place[message(item)] = len(groups)
			groups = append(groups, items[i:i+1:i+1])
		}
	}
	return groups
}

func fireTimers(w *work.Tx, r *round) error {
	due, next, err := w.Store.Due(timersPerTurn)
	if err != nil {
		return err
	}
	if !next.IsZero() {
		r.wakeIn(next.Sub(w.Now))
	}
	for _, id := range due {
		if err := w.Change(id, func(*record.Record) {}); err != nil {
			return err
		}
	}
	return nil
}

func (d *Dispatcher) launch(a *attempt) {
	var ctx context.Context
	ctx, a.cancel = context.WithTimeout(d.sending, min(a.left, attemptLimit))
	d.out++
	d.inFlight.add(a)
	d.health.with(a.link.Name, func(l *linkHealth) { l.busy++ })
	go func() {
		a.send(ctx)
		switch {
		case a.err == nil || a.err.Class == page.Permanent || len(a.results) > 0 && a.err.Class == page.Temporary:
			d.setLinkState(a.link.Name, nil)
		case a.err.Class != page.Temporary && ctx.Err() == nil:
			d.setLinkState(a.link.Name, a.err)
		}
		a.cancel()
		d.done <- a
	}()
}
