package dispatch

import (
	"context"
	"errors"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const (
	// upkeepInterval is the longest that the sender sleeps.
	upkeepInterval = time.Second
	longestLinger  = 5 * time.Millisecond
)

// The sender is one goroutine that takes turns. A turn settles finished attempts and
// claims what the links have room for; each attempt then runs in a goroutine of its own.
type sender struct {
	dispatcher *Dispatcher
	batches    batcher
	upkeep     upkeep
	// sending is the context of all attempts, which outlives run's.
	sending context.Context
	done    chan *attempt
	// finished attempts stay here until a turn has recorded them.
	finished []*attempt
	out      int
	storeErr error
	// claimGap is the time between the last two turns that claimed anything.
	claimedAt time.Time
	claimGap  time.Duration
}

func newSender(d *Dispatcher) *sender {
	return &sender{dispatcher: d, batches: d.pagingBatcher(d.work.Transact), upkeep: newUpkeep(d), done: make(chan *attempt, 256)}
}

func (s *sender) run(ctx context.Context) {
	background := context.WithoutCancel(ctx)
	sending, abort := context.WithCancel(background)
	defer abort()
	s.sending = sending
	defer s.upkeep.links.stop()
	for ctx.Err() == nil {
		s.sleep(ctx, s.turn(ctx))
	}
	s.drain(finishTime)
	abort()
	s.drain(abortTime)
	last, cancel := context.WithTimeout(background, abortTime)
	defer cancel()
	for more := len(s.finished) > 0; more; {
		var err error
		if more, err = s.transact(last, &round{}, s.settle); err != nil {
			s.dispatcher.log.Error("the last attempts could not be recorded, and will be repeated", "cause", err)
			return
		}
	}
}

// sleep waits for a reason to take a turn, and collects finished attempts.
func (s *sender) sleep(ctx context.Context, limit time.Duration) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	until := time.Now().Add(limit)
	wake, changes := s.dispatcher.wake, s.dispatcher.store.Changes()
	if s.storeErr != nil {
		wake, changes = nil, nil
	}
	s.dispatcher.asleep.Store(wake != nil)
	defer s.dispatcher.asleep.Store(false)
	for asleep := true; asleep; {
		asleep = false
		select {
		case a := <-s.done:
			s.collect(a)
			if linger := min(s.linger(a), time.Until(until)); linger > 0 {
				asleep, until = true, time.Now().Add(linger)
				timer.Reset(linger)
			}
		case <-wake:
		case <-changes:
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	for len(s.done) > 0 {
		s.collect(<-s.done)
	}
}

// linger is how long a finished attempt may wait to be settled. While pages come
// in quick succession it can share the next one's commit, where a commit of its
// own would have kept that page waiting.
func (s *sender) linger(a *attempt) time.Duration {
	if a.last && a.outcome.Err == nil && s.claimGap < longestLinger && s.dispatcher.store.Serial() {
		return min(4*s.claimGap, longestLinger)
	}
	return 0
}

func (s *sender) drain(limit time.Duration) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	for s.out > 0 {
		select {
		case a := <-s.done:
			s.collect(a)
		case <-timer.C:
			return
		}
	}
}

func (s *sender) collect(a *attempt) {
	s.out--
	s.finished = append(s.finished, a)
	s.dispatcher.health.with(a.link.Name, func(h *linkHealth) { h.busy, h.finishedAt = h.busy-1, time.Now() })
}

// A round is what one transaction of a turn decided.
type round struct {
	began time.Time
	// unsettled is what remains of the finished attempts.
	unsettled []*attempt
	claimed   []*attempt
	// wait is how long no link will have room for more.
	wait time.Duration
	// behind names the fast links that have a queue all the same.
	behind []string
}

func (r *round) wakeIn(wait time.Duration) { r.wait = max(min(r.wait, wait), 0) }

// turn returns how long to sleep.
func (s *sender) turn(ctx context.Context) time.Duration {
	d := s.dispatcher
	var r round
	var moreToSettle, more bool
	jobs := []func(*batch, *round) error{s.settle, s.claim}
	err := s.upkeep.runIfDue(ctx)
	// The two share a commit, unless rows are being tried alone.
	if err == nil && (s.batches.suspects > 0 || d.quarantine.count() > 0) {
		if jobs = jobs[1:]; len(s.finished) > 0 {
			moreToSettle, err = s.transact(ctx, &r, s.settle)
		}
	}
	if err == nil {
		more, err = s.transact(ctx, &r, jobs...)
	}
	d.throttle.set(r.behind)
	if ctx.Err() == nil && !errors.Is(err, storage.ErrUnfit) {
		s.noteStore(err)
	}
	if err != nil {
		return waitAfter(err)
	}
	d.lastTurn.Store(new(time.Now()))
	if time.Since(r.began) >= storage.NodeTimeout {
		return 0 // this process was frozen, and its claims may be another node's by now
	}
	if len(r.claimed) > 0 {
		s.claimedAt, s.claimGap = r.began, r.began.Sub(s.claimedAt)
	}
	for _, a := range r.claimed {
		s.launch(a)
	}
	if more || moreToSettle {
		return 0
	}
	return min(r.wait, time.Until(s.upkeep.next))
}

// transact runs jobs in one transaction, each with a batch's allowance.
func (s *sender) transact(ctx context.Context, r *round, jobs ...func(*batch, *round) error) (more bool, err error) {
	more, err = s.batches.run(ctx, func(b *batch) error {
		*r = round{began: time.Now(), unsettled: s.finished, wait: upkeepInterval}
		for _, job := range jobs {
			b.renew()
			if err := errors.Join(b.tx.Flush(), job(b, r)); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		s.dispatcher.inFlight.remove(s.finished, r.unsettled)
		s.finished = r.unsettled
	}
	return more, err
}

func (s *sender) noteStore(err error) {
	switch log := s.dispatcher.log; {
	case err != nil && s.storeErr == nil:
		log.Error("the store cannot be written: nothing is sent until it can", "cause", err)
	case err == nil && s.storeErr != nil:
		log.Info("the store can be written again")
	}
	s.storeErr = err
}

// settle records how the finished attempts went.
func (s *sender) settle(b *batch, r *round) error {
	ids := make([]page.ID, len(s.finished))
	for i, a := range s.finished {
		ids[i] = a.slot.Message
	}
	if err := b.preload(ids); err != nil {
		return err
	}
	r.unsettled = nil
	for _, a := range s.finished {
		if !b.admit(a.slot.Message) {
			r.unsettled = append(r.unsettled, a)
			continue
		}
		// On a serial store, whatever comes after this sees the outcome.
		a.settling.Store(s.dispatcher.store.Serial())
		if e, err := b.edit(a.slot.Message); err != nil {
			return err
		} else if e != nil { // else withdrawn, and then erased
			e.Settle(a.slot.Delivery, &a.outcome)
		}
	}
	return nil
}

func (s *sender) launch(a *attempt) {
	d := s.dispatcher
	var ctx context.Context
	ctx, a.cancel = context.WithTimeout(s.sending, min(a.left, attemptLimit))
	s.out++
	d.launched.Add(1)
	d.inFlight.add(a)
	d.health.with(a.link.Name, func(h *linkHealth) { h.busy, h.launched = h.busy+1, h.launched+1; a.sequence = h.launched })
	go func() {
		a.send(ctx)
		d.learnFrom(a, ctx.Err() != nil)
		a.cancel()
		s.done <- a
	}()
}
