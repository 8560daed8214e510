package dispatch

import (
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// The wait before a retry doubles from firstRetry up to lastRetry, for a link
// that is down and for a page that was deferred alike.
const (
	firstRetry = time.Second
	lastRetry  = 30 * time.Second
)

func backoff(failures int) time.Duration {
	return min(firstRetry<<min(failures-1, 8), lastRetry)
}

// LinkState is what is known about a link's health.
type LinkState string

// The link states.
const (
	Untried LinkState = "untried"
	Up      LinkState = "up"
	Down    LinkState = "down"
)

// A linkHealth is this node's view of one link: whether it works, and how much it
// may be given now.
type linkHealth struct {
	state      LinkState
	since      time.Time
	lastErr    *page.Error
	errAt      time.Time
	failures   int
	retryAt    time.Time
	busy       int
	rousedAt   time.Time
	finishedAt time.Time // of the last attempt
	// deaf is the link's report of ErrDeaf, which has stood since deafSince.
	deaf      error
	deafSince time.Time
}

// A healthTable holds each link's health, by link name.
type healthTable struct {
	mu     sync.Mutex
	byName map[string]*linkHealth
}

// with runs a function on a linkHealth, under the lock.
func (t *healthTable) with(name string, do func(*linkHealth)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byName == nil {
		t.byName = map[string]*linkHealth{}
	}
	l := t.byName[name]
	if l == nil {
		l = &linkHealth{state: Untried, since: time.Now()}
		t.byName[name] = l
	}
	do(l)
}

// room returns how many more pages a link may be given now, and otherwise when
// to ask again. A link that is down is tried with one page at a time.
func (t *healthTable) room(name string, window int) (room int, retryAt time.Time) {
	t.with(name, func(l *linkHealth) {
		switch {
		case l.state != Down:
			room = max(window-l.busy, 0)
		case l.busy > 0:
		case time.Now().Before(l.retryAt):
			retryAt = l.retryAt
		default:
			room = 1
		}
	})
	return room, retryAt
}

// hurry cuts short the wait of the links that an urgent page needs.
func (t *healthTable) hurry(targets []page.Target) {
	for _, target := range targets {
		for _, device := range target.Devices {
			t.with(device.Link, func(l *linkHealth) { l.retryAt = record.Earlier(l.retryAt, l.errAt.Add(firstRetry/2)) })
		}
	}
}

// rouse ends a link's wait, and reports false if that was done only just now.
func (t *healthTable) rouse(name string) (roused bool) {
	t.with(name, func(l *linkHealth) {
		if roused = time.Since(l.rousedAt) >= firstRetry; roused {
			l.rousedAt, l.retryAt = time.Now(), time.Time{}
		}
	})
	return roused
}

// forgetIdleHosts drops the health that senders' addresses have brought about.
func (t *healthTable) forgetIdleHosts() {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.byName, func(name string, l *linkHealth) bool {
		return directory.IsAdHocHost(name) && l.busy == 0 &&
			time.Since(l.errAt) > 2*lastRetry && time.Since(l.rousedAt) > firstRetry
	})
}

// set records that the link works (nil) or not, and reports whether that is news.
func (l *linkHealth) set(err error) (changed bool) {
	now, state := time.Now(), Up
	if err == nil {
		l.failures, l.retryAt = 0, time.Time{}
	} else {
		state, l.lastErr, l.errAt = Down, page.Classify(err), now
		if l.lastErr.Class == page.Unknown {
			// The fault may be this page's. It rests longer than the link, so
			// that others get their turn.
			l.retryAt = now.Add(firstRetry / 2)
		} else if !now.Before(l.retryAt) { // a whole window failing at once is one failure
			l.failures++
			l.retryAt = now.Add(backoff(l.failures))
		}
	}
	if changed = l.state != state; changed {
		l.state, l.since = state, now
	}
	return changed
}

// setLinkState records and logs a change in a link's health.
func (d *Dispatcher) setLinkState(name string, err error) {
	var changed bool
	d.health.with(name, func(l *linkHealth) { changed = l.set(err) })
	switch {
	case !changed:
	case err == nil:
		d.log.Info("link up", "link", name)
		d.Wake()
	default:
		d.log.Warn("link down", "link", name, "cause", err)
	}
}

// SetState takes a link's own word on its health.
func (d *Dispatcher) SetState(link string, err error) {
	var deaf error
	if errors.Is(err, page.ErrDeaf) {
		deaf, err = err, nil
		d.log.Warn("link deaf", "link", link, "cause", deaf)
	}
	d.health.with(link, func(l *linkHealth) { l.deaf, l.deafSince = deaf, time.Now() })
	if described, ok := errors.AsType[*page.Error](err); ok {
		err = &page.Error{Class: page.LinkDown, Text: described.Text, Err: described.Err}
	} else if err != nil {
		err = &page.Error{Class: page.LinkDown, Text: err.Error()}
	}
	d.setLinkState(link, err)
}

// Rouse ends a link's wait, and reports false if that was done only just now.
func (d *Dispatcher) Rouse(link string) bool { return d.health.rouse(link) }

// Hurry cuts short the wait of the links that an urgent page needs.
func (d *Dispatcher) Hurry(targets []page.Target) {
	d.health.hurry(targets)
	d.Wake()
}
