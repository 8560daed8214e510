package bridge

import (
	"context"
	"strings"
	"sync"
	"time"
)

const (
	// choreInterval is the longest the dispatcher sleeps.
	choreInterval = time.Second
	// timersPerTurn keeps a mass expiry from holding up new pages.
	timersPerTurn = 128
	// At shutdown, attempts get finishTime to end by themselves, and then
	// abortTime to end when told. Any still out are repeated at the next start.
	finishTime = 4 * time.Second
	abortTime  = time.Second
)

// The dispatcher is one goroutine that takes turns. Each turn is a single
// transaction that settles finished attempts, fires timers and claims what the
// links have room for; the sending itself happens in a goroutine per attempt.
type dispatcher struct {
	*Bridge
	// sending is the context of all attempts, which outlives Run's.
	sending context.Context
	done    chan *attempt
	// finished attempts stay here until a turn has recorded them.
	finished   []*attempt
	out        int
	nextChores time.Time
	storeErr   error
}

// Run delivers messages until ctx ends, then lets the attempts under way finish.
func (b *Bridge) Run(ctx context.Context) {
	background := context.WithoutCancel(ctx)
	linkCtx, stopLinks := context.WithCancel(background)
	var links sync.WaitGroup
	defer links.Wait()
	defer stopLinks()
	for name, link := range b.Directory().links {
		links.Go(func() { link.Link.Run(linkCtx, reporter{b, name}) })
	}

	sending, abort := context.WithCancel(background)
	defer abort()
	d := &dispatcher{Bridge: b, sending: sending, done: make(chan *attempt, 256)}
	for ctx.Err() == nil {
		d.sleep(ctx, d.turn(background))
	}
	d.drain(finishTime)
	abort()
	d.drain(abortTime)
	last, cancel := context.WithTimeout(background, abortTime)
	defer cancel()
	if _, err := b.transact(last, d.settleFinished); err != nil {
		b.log.Error("the last attempts could not be recorded, and will be repeated", "cause", err)
	}
}

// sleep waits for a reason to take a turn, and collects finished attempts.
func (d *dispatcher) sleep(ctx context.Context, limit time.Duration) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	wake, changes := d.wake, d.store.Changes()
	if d.storeErr != nil {
		wake, changes = nil, nil
	}
	select {
	case a := <-d.done:
		d.collect(a)
	case <-wake:
	case <-changes:
	case <-timer.C:
	case <-ctx.Done():
	}
	for len(d.done) > 0 {
		d.collect(<-d.done)
	}
}

func (d *dispatcher) drain(limit time.Duration) {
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

func (d *dispatcher) collect(a *attempt) {
	d.out--
	d.finished = append(d.finished, a)
	d.lanes.with(a.link.Name, func(l *lane) { l.busy-- })
}

// A round is what one turn decided.
type round struct {
	claimed []*attempt
	// wait is how long nothing more will be due.
	wait time.Duration
}

func (r *round) wakeIn(wait time.Duration) { r.wait = max(min(r.wait, wait), 0) }

// turn runs one transaction, starts what it claimed, and returns how long to sleep.
func (d *dispatcher) turn(ctx context.Context) time.Duration {
	chores, parked := !time.Now().Before(d.nextChores), d.parked.Swap(false)
	var r round
	_, err := d.transact(ctx, func(w *work) error {
		r = round{wait: choreInterval}
		if err := d.settleFinished(w); err != nil {
			return err
		}
		if chores {
			if err := d.doChores(w); err != nil {
				return err
			}
		}
		if chores || parked {
			if err := d.retryReceipts(w, &r); err != nil {
				return err
			}
		}
		if err := w.fireTimers(&r); err != nil {
			return err
		}
		return d.claimReady(w, &r)
	})
	d.noteStore(err)
	if err != nil {
		return firstRetry / 2
	}
	if chores {
		d.lastTurn.Store(new(time.Now()))
		d.nextChores = time.Now().Add(choreInterval)
	}
	for _, a := range d.finished {
		d.flights.remove(a)
	}
	d.finished = nil
	for _, a := range r.claimed {
		d.launch(a)
	}
	return min(r.wait, time.Until(d.nextChores))
}

func (d *dispatcher) noteStore(err error) {
	switch {
	case err != nil && d.storeErr == nil:
		d.log.Error("the store cannot be written: nothing is sent until it can", "cause", err)
	case err == nil && d.storeErr != nil:
		d.log.Info("the store can be written again")
	}
	d.storeErr = err
}

func (d *dispatcher) settleFinished(w *work) error {
	for _, a := range d.finished {
		if err := w.settle(a); err != nil {
			return err
		}
	}
	return nil
}

func (w *work) fireTimers(r *round) error {
	due, next, err := w.Due(timersPerTurn)
	if err != nil {
		return err
	}
	if !next.IsZero() {
		r.wakeIn(next.Sub(w.now))
	}
	for _, id := range due {
		if err := w.change(id, func(*Record) {}); err != nil {
			return err
		}
	}
	return nil
}

func (d *dispatcher) claimReady(w *work, r *round) error {
	names, err := w.ReadyLinks()
	if err != nil {
		return err
	}
	var paused map[string]bool
	if len(names) > 0 {
		if paused, err = pausedLinks(w); err != nil {
			return err
		}
	}
	for _, name := range names {
		if paused[name] && w.exists(name) {
			continue
		}
		room, retryAt := d.lanes.room(name, w.window(name))
		if !retryAt.IsZero() {
			r.wakeIn(time.Until(retryAt))
		}
		if room == 0 {
			continue
		}
		slots, err := w.Ready(name, room)
		if err != nil {
			return err
		}
		for _, slot := range slots {
			a, err := w.claim(slot)
			switch {
			case err != nil:
				return err
			case a == nil:
				r.wakeIn(0) // its place is free for the next
			default:
				r.claimed = append(r.claimed, a)
			}
		}
	}
	for _, changed := range w.changed {
		if due := changed.Due(); !due.IsZero() {
			r.wakeIn(due.Sub(w.now))
		}
	}
	return nil
}

// exists reports whether a link, or an account's queue, is still configured.
func (d *Directory) exists(name string) bool {
	account := d.accounts[strings.TrimPrefix(name, accountPrefix)]
	return d.links[name] != nil || isHost(name) && account != nil && (account.Poll || account.Push != nil)
}

// window is how many deliveries to take from a link's queue at once.
func (d *Directory) window(name string) int {
	if link := d.links[name]; link != nil {
		return link.Link.Window()
	}
	if account := d.accounts[strings.TrimPrefix(name, accountPrefix)]; isHost(name) && account != nil && account.Poll {
		return 0
	}
	if isHost(name) {
		return hostWindow
	}
	return timersPerTurn // the link is gone, and claim deals with each
}

func (d *dispatcher) launch(a *attempt) {
	var ctx context.Context
	ctx, a.cancel = context.WithTimeout(d.sending, min(a.left, attemptLimit))
	d.out++
	d.flights.add(a)
	d.lanes.with(a.link.Name, func(l *lane) { l.busy++ })
	go func() {
		a.send(ctx)
		switch {
		case a.err == nil || a.err.Class == Permanent || len(a.results) > 0 && a.err.Class == Temporary:
			d.setLinkState(a.link.Name, nil)
		case a.err.Class != Temporary && ctx.Err() == nil:
			d.setLinkState(a.link.Name, a.err)
		}
		a.cancel()
		d.done <- a
	}()
}
