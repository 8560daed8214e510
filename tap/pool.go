package tap

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// runWait is how long a page waits for a pool that is not running.
const runWait = 3 * time.Second

var errNotRunning = errors.New("the link is not running")

// A pool is several lines to one terminal. A page belongs to no line until one has a
// call ready for it, so a line that is slow or dead holds up nothing. Each pager's
// order is kept by the bridge, which has one page to an address under way at a time.
type pool struct {
	lines   []*member
	running atomic.Bool
	// reporting keeps two lines from telling the link's state in the wrong order.
	reporting sync.Mutex

	mu sync.Mutex
	// waiting is in order of priority, then of arrival.
	waiting []*job
	// lastTaken is when a line last took a page from it.
	lastTaken time.Time
}

// A job is one call of Send.
type job struct {
	ctx    context.Context
	page   *bridge.Outbound
	blocks []wire.Block
	// failed has the lines that could not carry it, and stale those on which it
	// met a call that had ended.
	failed map[*member]*bridge.Error
	stale  map[*member]bool

	done   chan struct{}
	result bridge.Result
	err    error
}

func (j *job) priority() bridge.Priority {
	if j.page.Message == nil {
		return bridge.Normal
	}
	return j.page.Message.Priority
}

func (j *job) finish(result bridge.Result, err error) {
	j.result, j.err = result, err
	close(j.done)
}

func newPool(config LinkConfig, log *slog.Logger) *pool {
	p := new(pool)
	for i, line := range config.Lines {
		name := config.lineName(i)
		m := &member{circuit: newCircuit(config.on(line), log.With("line", name)), pool: p, name: name}
		m.forget()
		p.lines = append(p.lines, m)
	}
	return p
}

func (p *pool) send(ctx context.Context, page *bridge.Outbound, blocks []wire.Block) (bridge.Result, error) {
	j := &job{ctx: ctx, page: page, blocks: blocks, failed: map[*member]*bridge.Error{}, stale: map[*member]bool{}, done: make(chan struct{})}
	p.change(func() { p.enqueue(j, len(p.waiting)) })
	for stopped := ctx.Done(); ; {
		select {
		case <-j.done:
			return j.result, j.err
		case <-stopped:
			stopped = nil // a line that has the page will say how far it got
			p.change(func() { p.drop(j, classify(ctx, ctx.Err())) })
		case <-time.After(runWait):
			if !p.running.Load() {
				p.change(func() { p.drop(j, classify(ctx, errNotRunning)) })
			}
		}
	}
}

// change does something under the lock, and has every line look at the result.
func (p *pool) change(do func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	do()
	p.wakeAll()
}

func (p *pool) wakeAll() {
	for _, m := range p.lines {
		m.wake()
	}
}

// enqueue puts a job as near to a place as its priority allows.
func (p *pool) enqueue(j *job, place int) {
	p.waiting = slices.Insert(p.waiting, place, j)
	slices.SortStableFunc(p.waiting, func(a, b *job) int { return int(b.priority() - a.priority()) })
	if err := j.ctx.Err(); err != nil {
		p.drop(j, classify(j.ctx, err))
	}
}

func (p *pool) dequeue(j *job) (waited bool) {
	i := slices.Index(p.waiting, j)
	if i >= 0 {
		p.waiting = slices.Delete(p.waiting, i, i+1)
	}
	return i >= 0
}

// drop fails a job, unless a line has taken it.
func (p *pool) drop(j *job, failure *bridge.Error) {
	if p.dequeue(j) {
		j.finish(bridge.Result{}, failure)
	}
}

// passOn leaves a waiting job to the other lines, and fails it if none is left.
func (p *pool) passOn(j *job, m *member, failure *bridge.Error) {
	if j.failed[m] = failure; len(j.failed) < len(p.lines) {
		return
	}
	for _, failure := range j.failed {
		if failure.Class != bridge.LinkDown { // the terminal was reached
			p.drop(j, failure)
			return
		}
	}
	p.drop(j, classify(j.ctx, p.faults(func(m *member) error { return j.failed[m].Err })))
}

// faults names each line that has a fault, in one line of text. It is nil if none has.
func (p *pool) faults(of func(*member) error) error {
	var texts []string
	for _, m := range p.lines {
		if err := of(m); err != nil {
			texts = append(texts, fmt.Sprintf("%s: %v", m.name, err))
		}
	}
	if len(texts) == 0 {
		return nil
	}
	return errors.New(strings.Join(texts, "; "))
}

// window leaves out the lines that are down, so that no routine page waits here
// ahead of an alarm that is still in the store.
func (p *pool) window() (pages int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, m := range p.lines {
		if m.sound() {
			pages++
		}
	}
	return max(pages, 1)
}

func (p *pool) statuses() (statuses []bridge.LineStatus) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, m := range p.lines {
		statuses = append(statuses, m.status)
	}
	return statuses
}

// check fails if any line does.
func (p *pool) check(ctx context.Context) error {
	errs := make([]error, len(p.lines))
	var checks sync.WaitGroup
	for i, m := range p.lines {
		checks.Go(func() { errs[i] = m.check(ctx) })
	}
	checks.Wait()
	return p.faults(func(m *member) error { return errs[slices.Index(p.lines, m)] })
}

func (p *pool) run(ctx context.Context, reporter bridge.Reporter) {
	p.running.Store(true)
	defer p.running.Store(false)
	var lines sync.WaitGroup
	for _, m := range p.lines {
		lines.Go(func() { m.keep(ctx, reporter, m.step, func(error) { p.report(reporter) }) })
	}
	lines.Wait()
	p.change(func() {
		for _, m := range p.lines {
			m.forget()
		}
	})
}

// report says that the link is up if any line is, and down if all are.
func (p *pool) report(reporter bridge.Reporter) {
	p.reporting.Lock()
	defer p.reporting.Unlock()
	p.mu.Lock()
	anyUp := slices.ContainsFunc(p.lines, func(m *member) bool { return m.tried && m.fault == nil })
	allDown := !slices.ContainsFunc(p.lines, func(m *member) bool { return m.fault == nil })
	faults := p.faults(func(m *member) error { return m.fault })
	p.mu.Unlock()
	if anyUp {
		reporter.SetState(nil)
	} else if allDown {
		reporter.SetState(faults)
	}
}
