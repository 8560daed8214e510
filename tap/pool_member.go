package tap

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/tap/internal/sender"
)

const (
	// lookAgain is how often a line asks for work while pages wait for the others.
	lookAgain = 50 * time.Millisecond
	// A line that logs on and then spoils a page rests, longer each time in a row.
	firstRest = 30 * time.Second
	lastRest  = 10 * time.Minute
)

// A member is a line of a pool.
type member struct {
	*circuit
	pool *pool
	name string

	// These belong to whoever has the turn.
	fresh    bool // the call was placed for a page, and has been offered none
	failedAt time.Time

	standing // under the pool's lock
}

// standing is what the pool knows of a line.
type standing struct {
	phase phase
	// dueBy is set while the line is busy with something other than a page.
	dueBy time.Time
	// tried and fault are copies of its health.
	tried bool
	fault error
	// spoilt is how it last failed a page, for which it rests.
	spoilt    error
	rest      time.Duration
	restUntil time.Time
	status    bridge.LineStatus
}

func (m *member) forget() {
	m.standing = standing{status: bridge.LineStatus{Name: m.name, State: bridge.Untried}}
}

// step carries a page, places a call, or else tends the line.
func (m *member) step(ctx context.Context) (pause time.Duration) {
	switch j, next := m.nextPhase(m.call.ready(ctx)); next {
	case carrying:
		m.carry(j)
		return 0
	case calling:
		m.callFor(ctx, j)
		return 0
	}
	pause = m.tend(ctx)
	isReady := m.call.ready(ctx)
	m.pool.mu.Lock()
	defer m.pool.mu.Unlock()
	if m.settle(isReady); len(m.pool.waiting) > 0 {
		return min(pause, lookAgain)
	}
	return pause
}

// nextPhase decides what the line does now, and tells the pool.
func (m *member) nextPhase(isReady bool) (*job, phase) {
	p := m.pool
	p.mu.Lock()
	defer p.mu.Unlock()
	m.settle(isReady)
	j := p.jobFor(m)
	switch {
	case j != nil && isReady:
		p.dequeue(j)
		m.phase, p.lastTaken = carrying, time.Now()
	case j != nil, !isReady && m.dueForTrial():
		m.beginCall()
	default:
		m.dueBy = time.Now().Add(promptly)
		return nil, m.phase
	}
	p.wakeAll()
	return j, m.phase
}

// dueForTrial reports whether a modem that is down should dial though no page needs
// it. Only a call can show that it works again, and it places none in quiet times.
func (m *member) dueForTrial() bool {
	return m.fault != nil && m.config.Dial != "" && !m.config.Persistent &&
		m.pool.demand() > 0 && time.Since(m.failedAt) >= firstRedialPause && !m.redial.pausing()
}

func (m *member) beginCall() {
	if m.phase, m.dueBy = calling, time.Now().Add(promptly); m.config.Dial != "" {
		m.dueBy = time.Now().Add(modemSetUp)
	}
}

// callFor places a call for a page, or as a trial (nil). Any page may then use it.
func (m *member) callFor(ctx context.Context, j *job) {
	p := m.pool
	if j != nil {
		if err := m.redial.admit(j.page, m.health.fault); err != nil {
			p.change(func() { p.passOn(j, m, classify(ctx, err)) })
			return
		}
	}
	m.stillWanted = m.aboutToDial
	err := m.connect(ctx)
	if m.stillWanted, m.fresh = nil, err == nil; err == nil || ctx.Err() != nil || errors.Is(err, errNotWanted) {
		return
	}
	m.failedAt = time.Now()
	p.change(func() {
		m.settle(false)
		for _, j := range slices.Clone(p.waiting) {
			p.passOn(j, m, classify(ctx, err))
		}
	})
}

func (m *member) aboutToDial() (wanted bool) {
	m.pool.mu.Lock()
	defer m.pool.mu.Unlock()
	if wanted = m.fault != nil || m.pool.needsCall(); wanted {
		m.phase, m.dueBy = dialled, time.Now().Add(modemCall)
	}
	return wanted
}

// carry offers a page on the open call. If it certainly was not taken, and the line
// may be to blame, it goes back to the front of the queue.
func (m *member) carry(j *job) {
	p, reused := m.pool, !m.fresh
	m.fresh = false
	accepted, err := m.call.page(j.ctx, j.blocks)
	var outcome func()
	switch {
	case err == nil:
		result := m.taken(j.page, accepted)
		outcome = func() {
			m.rest, m.restUntil = 0, time.Time{}
			j.finish(result, nil)
		}
	case reused && callWasStale(err) && !j.stale[m]:
		j.stale[m] = true
		outcome = func() { p.enqueue(j, 0) }
	default:
		failure := m.notTaken(j.ctx, j.page, err)
		outcome = func() { m.failPage(j, err, failure) }
	}
	// The line is free before the bridge hears, or the next page would seem to queue.
	p.change(func() {
		outcome()
		m.settle(m.call.session.Spent() == nil)
	})
}

func (m *member) failPage(j *job, err error, failure *bridge.Error) {
	refusal, refused := errors.AsType[*sender.Refusal](err)
	lineToBlame := j.ctx.Err() == nil && (!refused || refusal.Code.Garbled())
	// A terminal that hangs up without a reason may mean the page or the line.
	unexplained := refused && refusal.EndedCall && refusal.Code == 0
	if lineToBlame {
		m.rest = min(max(2*m.rest, firstRest), lastRest)
		m.spoilt, m.failedAt, m.restUntil = err, time.Now(), time.Now().Add(m.rest)
	}
	if !lineToBlame && !unexplained || failure.Class == bridge.Unknown { // which the bridge must mark as a possible duplicate
		j.finish(bridge.Result{}, failure)
		return
	}
	m.pool.enqueue(j, 0)
	m.pool.passOn(j, m, failure)
}

func (m *member) check(ctx context.Context) error {
	if err := m.takeTurn(ctx); err != nil {
		return err
	}
	defer m.endTurn(ctx)
	m.pool.change(m.beginCall)
	err := m.connect(ctx)
	m.pool.change(func() { m.settle(err == nil && m.running.Load()) })
	return err
}

// settle tells the pool how a line stands now that it is free. It needs the turn
// and the pool's lock.
func (m *member) settle(isReady bool) {
	before := m.phase
	m.phase, m.dueBy, m.tried, m.fault = idle, time.Time{}, m.health.known, m.health.fault
	if isReady {
		m.phase = ready
	}
	if m.phase != before {
		m.pool.wakeAll()
	}
	switch {
	case m.fault != nil:
		m.show(bridge.Down, m.fault.Error())
	case m.resting():
		m.show(bridge.Down, m.spoilt.Error())
	case m.tried:
		m.show(bridge.Up, "")
	}
}

func (m *member) show(state bridge.LinkState, fault string) {
	if m.status.Fault = fault; m.status.State == state {
		return
	}
	if m.status.State, m.status.Since = state, time.Now().UTC(); state == bridge.Down {
		m.log.Warn("line down", "cause", fault)
	} else {
		m.log.Info("line up")
	}
}
