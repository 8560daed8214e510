package dispatch

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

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
	state    LinkState
	since    time.Time
	lastErr  *page.Error
	errAt    time.Time
	failures int
	retryAt  time.Time
	rousedAt time.Time
	refusals refusals
	// deaf is the link's report of ErrDeaf, which has stood since deafSince.
	deaf      error
	deafSince time.Time

	// busy counts the attempts under way, and launched all there have been.
	busy, launched       int
	servedAt, finishedAt time.Time
	// Only one node may drive some links. If that is another, its word on the link counts.
	paused, elsewhere, downElsewhere bool
}

// down reports whether the link is known to take no pages.
func (h *linkHealth) down() bool {
	if h.elsewhere {
		return h.paused || h.downElsewhere
	}
	return h.paused || h.state == Down && h.lastErr.Class == page.LinkDown
}

// A healthTable holds each link's health, by its name.
type healthTable struct {
	mu     sync.Mutex
	byName map[string]*linkHealth
}

// with runs a function on a link's health, under the lock.
func (t *healthTable) with(name string, do func(*linkHealth)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	do(t.of(name))
}

func (t *healthTable) of(name string) *linkHealth {
	if t.byName == nil {
		t.byName = map[string]*linkHealth{}
	}
	if t.byName[name] == nil {
		t.byName[name] = &linkHealth{state: Untried, since: time.Now()}
	}
	return t.byName[name]
}

// sortForClaiming puts the most urgent link first. Among equals, one that is down
// gets its probe before a later device takes the page, and the rest take turns.
func (t *healthTable) sortForClaiming(backlogs []storage.Backlog) {
	t.mu.Lock()
	defer t.mu.Unlock()
	servedAt := func(link string) time.Time {
		if h := t.of(link); h.state != Down {
			return cmp.Or(h.servedAt, h.since)
		}
		return time.Time{}
	}
	slices.SortStableFunc(backlogs, func(a, b storage.Backlog) int {
		return cmp.Or(cmp.Compare(b.Priority, a.Priority), servedAt(a.Link).Compare(servedAt(b.Link)))
	})
}

// A room is how many more pages a link may be given now, and when to ask again.
type room struct {
	pages   int
	retryAt time.Time
	// A link that is down gets one page, as a probe or as a standIn for one: see refusals.
	probe, standIn, mayOvertake bool
}

func (t *healthTable) room(name string, window int) (r room) {
	t.with(name, func(h *linkHealth) {
		switch h.servedAt = time.Now(); {
		case h.state != Down:
			r.pages = max(window-h.busy, 0)
		case h.busy > 0 || window <= 0:
		case !time.Now().Before(h.retryAt):
			r = room{pages: 1, probe: true}
		case h.refusals.standIns > 0:
			r = room{pages: 1, retryAt: h.retryAt, probe: true, standIn: true, mayOvertake: time.Since(h.errAt) < overtakeWithin}
		default:
			r.retryAt = h.retryAt
		}
	})
	return r
}

// forgetIdleHosts drops the entries that senders' addresses have brought about.
func (t *healthTable) forgetIdleHosts() {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.byName, func(name string, h *linkHealth) bool {
		return directory.IsAdHocHost(name) && h.busy == 0 && time.Since(h.errAt) > 2*record.LastRetry && time.Since(h.rousedAt) > record.FirstRetry
	})
}

// set records that the link works (nil) or not.
func (h *linkHealth) set(err *page.Error) {
	now, state := time.Now(), Up
	if err == nil {
		h.failures, h.retryAt, h.refusals.standIns = 0, time.Time{}, 0
	} else {
		state, h.lastErr, h.errAt = Down, err, now
		if err.Class == page.Unknown {
			// The fault may be this page's. It rests longer than the link, so
			// that others get their turn.
			h.retryAt = now.Add(record.FirstRetry / 2)
		} else if !now.Before(h.retryAt) { // a whole window failing at once is one failure
			h.failures++
			h.retryAt = now.Add(record.Backoff(h.failures))
		}
	}
	if h.state != state {
		h.state, h.since = state, now
	}
}

// changeHealth changes a link's health, and acts on what is new about it.
func (d *Dispatcher) changeHealth(link string, change func(*linkHealth)) {
	var before, after linkHealth
	d.health.with(link, func(h *linkHealth) {
		before = *h
		change(h)
		after = *h
	})
	switch {
	case before.state == after.state:
	case after.state == Up:
		d.log.Info("link up", "link", link)
		d.Wake()
	case after.state == Down:
		d.log.Warn("link down", "link", link, "cause", after.lastErr)
	}
	if after.down() && !before.down() && !directory.IsHost(link) {
		d.alarmClock.linkFell(link)
	}
}

// learnFrom takes what an attempt shows about its link. A page that the link
// alone refuses has its outcome made permanent.
func (d *Dispatcher) learnFrom(a *attempt, brokenOff bool) {
	d.changeHealth(a.link.Name, func(h *linkHealth) {
		if h.refusals.note(a, h.launched) {
			a.outcome.Err = &page.Error{Class: page.Permanent, Text: a.outcome.Err.Text + ", though other pages pass", Err: a.outcome.Err.Err}
		}
		switch err := a.outcome.Err; {
		case err == nil || err.Class == page.Permanent || len(a.outcome.Results) > 0 && err.Class == page.Temporary:
			h.set(nil)
		case err.Class != page.Temporary && !brokenOff:
			h.set(err)
		}
	})
}

// SetState takes a link's own word on its health.
func (d *Dispatcher) SetState(link string, err error) {
	var deaf error
	var fault *page.Error
	switch described, ok := errors.AsType[*page.Error](err); {
	case errors.Is(err, page.ErrDeaf):
		deaf = err
		d.log.Warn("link deaf", "link", link, "cause", deaf)
	case ok:
		fault = &page.Error{Class: page.LinkDown, Text: described.Text, Err: described.Err}
	case err != nil:
		fault = &page.Error{Class: page.LinkDown, Text: err.Error()}
	}
	d.changeHealth(link, func(h *linkHealth) {
		h.deaf, h.deafSince = deaf, time.Now()
		h.set(fault)
	})
}

// SetPaused takes an operator's word, which the other nodes learn within a second.
func (d *Dispatcher) SetPaused(link string, paused bool) {
	d.changeHealth(link, func(h *linkHealth) { h.paused = paused })
	d.Rouse(link)
	d.Wake()
}

// Down reports whether a link is known to take no pages.
func (d *Dispatcher) Down(link string) (down bool) {
	d.health.with(link, func(h *linkHealth) { down = h.down() })
	return down
}

// Rouse ends a link's wait, and reports false if that was done only just now.
func (d *Dispatcher) Rouse(link string) (roused bool) {
	d.health.with(link, func(h *linkHealth) {
		if roused = time.Since(h.rousedAt) >= record.FirstRetry; roused {
			h.rousedAt, h.retryAt = time.Now(), time.Time{}
		}
	})
	return roused
}

// Hurry cuts short the wait of the links that an urgent page needs.
func (d *Dispatcher) Hurry(targets []page.Target) {
	for _, target := range targets {
		for _, device := range target.Devices {
			d.health.with(device.Link, func(h *linkHealth) { h.retryAt = record.Earlier(h.retryAt, h.errAt.Add(record.FirstRetry/2)) })
		}
	}
	d.Wake()
}
