package bridge

import (
	"errors"
	"maps"
	"strings"
	"sync"
	"time"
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

// A lane is this node's view of one link: whether it works, and how much it
// may be given now.
type lane struct {
	state      LinkState
	since      time.Time
	lastErr    *Error
	errAt      time.Time
	failures   int
	retryAt    time.Time
	busy       int
	rousedAt   time.Time
	finishedAt time.Time // of the last attempt
	// reading is the position in Receipt.Refs that last proved right, plus one.
	reading int
	// deaf is the link's report of ErrDeaf, which has stood since deafSince.
	deaf      error
	deafSince time.Time
}

// lanes holds the lanes by link name.
type lanes struct {
	mu     sync.Mutex
	byName map[string]*lane
}

// with runs a function on a lane, under the lock.
func (ls *lanes) with(name string, do func(*lane)) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if ls.byName == nil {
		ls.byName = map[string]*lane{}
	}
	l := ls.byName[name]
	if l == nil {
		l = &lane{state: Untried, since: time.Now()}
		ls.byName[name] = l
	}
	do(l)
}

// room returns how many more pages a link may be given now, and otherwise when
// to ask again. A link that is down is tried with one page at a time.
func (ls *lanes) room(name string, window int) (room int, retryAt time.Time) {
	ls.with(name, func(l *lane) {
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
func (ls *lanes) hurry(targets []Target) {
	for _, target := range targets {
		for _, device := range target.Devices {
			ls.with(device.Link, func(l *lane) { l.retryAt = earlier(l.retryAt, l.errAt.Add(firstRetry/2)) })
		}
	}
}

// rouse ends a link's wait, and reports false if that was done only just now.
func (ls *lanes) rouse(name string) (roused bool) {
	ls.with(name, func(l *lane) {
		if roused = time.Since(l.rousedAt) >= firstRetry; roused {
			l.rousedAt, l.retryAt = time.Now(), time.Time{}
		}
	})
	return roused
}

// forgetIdleHosts drops the lanes that senders' addresses have brought about.
func (ls *lanes) forgetIdleHosts() {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	maps.DeleteFunc(ls.byName, func(name string, l *lane) bool {
		return isHost(name) && !strings.HasPrefix(name, accountPrefix) && l.busy == 0 &&
			time.Since(l.errAt) > 2*lastRetry && time.Since(l.rousedAt) > firstRetry
	})
}

// set records that the link works (nil) or not, and reports whether that is news.
func (l *lane) set(err error) (changed bool) {
	now, state := time.Now(), Up
	if err == nil {
		l.failures, l.retryAt = 0, time.Time{}
	} else {
		state, l.lastErr, l.errAt = Down, classify(err), now
		if l.lastErr.Class == Unknown {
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
func (b *Bridge) setLinkState(name string, err error) {
	var changed bool
	b.lanes.with(name, func(l *lane) { changed = l.set(err) })
	switch {
	case !changed:
	case err == nil:
		b.log.Info("link up", "link", name)
		b.nudge()
	default:
		b.log.Warn("link down", "link", name, "cause", err)
	}
}

// reporter is the bridge as one link sees it.
type reporter struct {
	*Bridge
	link string
}

// ErrDeaf is wrapped and given to SetState to say that a link takes pages but hears
// no receipts or replies. It shows as down, and is given pages as if it were up.
var ErrDeaf = errors.New("pages go out, but no receipts or replies come in")

func (r reporter) SetState(err error) {
	var deaf error
	if errors.Is(err, ErrDeaf) {
		deaf, err = err, nil
		r.log.Warn("link deaf", "link", r.link, "cause", deaf)
	}
	r.lanes.with(r.link, func(l *lane) { l.deaf, l.deafSince = deaf, time.Now() })
	if described, ok := errors.AsType[*Error](err); ok {
		err = &Error{Class: LinkDown, Text: described.Text, Err: described.Err}
	} else if err != nil {
		err = &Error{Class: LinkDown, Text: err.Error()}
	}
	r.setLinkState(r.link, err)
}
