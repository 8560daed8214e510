// Package clock gives a store a time that does not follow a step of the wall clock.
//
// A step would reorder lines, expire pages and make timers late. So the wall clock
// is compared with the monotonic one, and what it has jumped is kept as a skew
// until the store has nothing waiting.
package clock

import (
	"sync"
	"time"
)

const (
	// Step is the least jump that is not followed.
	Step = time.Second
	// maxLag is how far behind another node's heartbeat a healthy clock can be.
	maxLag = Step / 4
	// Two clocks drift apart by less than one part in driftParts.
	driftParts = 1000
)

// A Clock tells the steady time. Observe and Follow must come before Now.
type Clock struct {
	origin time.Time // of the monotonic clock

	mu sync.Mutex
	// wallAtOrigin is what the wall clock would have shown at origin, had it
	// always run as it does now.
	wallAtOrigin          time.Time
	observedAt, steppedAt time.Duration
	// doubt is how far behind wallAtOrigin may be, while every reading has been slow.
	doubt       time.Duration
	own, stored Setting
	// latest is the last time told.
	latest time.Time
}

// New returns a clock that has seen no wall clock yet.
func New() *Clock {
	return &Clock{origin: time.Now(), own: Setting{Era: -1}}
}

// Observe takes a reading of the wall clock that was made after asked, which is
// this process's own time. A slow reading says less, and so corrects less.
func (c *Clock) Observe(asked, wall time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	from, to := asked.Sub(c.origin), time.Since(c.origin)
	earliest, latest := wall.UTC().Add(-to), wall.UTC().Add(-from)
	var moved time.Duration
	switch {
	case c.wallAtOrigin.IsZero():
		c.wallAtOrigin, c.doubt = earliest, to-from
	case from < c.steppedAt:
		return // it may be from before the step
	case c.wallAtOrigin.Before(earliest):
		moved = earliest.Sub(c.wallAtOrigin)
	case c.wallAtOrigin.After(latest):
		moved = latest.Sub(c.wallAtOrigin)
	}
	c.wallAtOrigin = c.wallAtOrigin.Add(moved)
	if moved.Abs() > Step+c.doubt+(to-c.observedAt)/driftParts {
		c.steppedAt = to
		if c.own.Skew -= moved; c.own.Skew.Abs() <= Step {
			c.own.Skew = 0 // it was put right again
		}
	}
	c.observedAt, c.doubt = to, min(c.doubt, to-from)
}

// Follow takes the setting that the store holds. It replaces the clock's own if it
// is of a later era, or is another node's measure of the same step.
func (c *Clock) Follow(stored Setting) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case stored.Era < c.own.Era:
		return
	case stored.Era > c.own.Era:
		c.own, c.latest = stored, time.Time{}
	case (stored.Skew - c.own.Skew).Abs() <= Step:
		c.own = stored
	}
	c.stored = stored
}

// CatchUp takes a time that some node has told in an era. A node whose machine was
// paused mistakes that for a step of the shared clock, and is put right here.
func (c *Clock) CatchUp(told time.Time, era int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	needed := told.Sub(c.wall())
	switch {
	case era < c.own.Era, needed <= c.own.Skew+maxLag:
	case needed <= c.stored.Skew+maxLag:
		c.own.Skew = c.stored.Skew
	default:
		c.own.Skew = needed
	}
}

func (c *Clock) wall() time.Time { return c.wallAtOrigin.Add(time.Since(c.origin)) }

// Now returns the steady time, in UTC. Within an era it never goes backwards.
func (c *Clock) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	if now := c.wall().Add(c.own.Skew); now.After(c.latest) {
		c.latest = now
	}
	return c.latest
}

// Setting returns the clock's own, and whether the store has yet to keep it.
func (c *Clock) Setting() (own Setting, unsaved bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.own, c.own != c.stored
}

// Skew is how far Now is ahead of the wall clock.
func (c *Clock) Skew() time.Duration {
	own, _ := c.Setting()
	return own.Skew
}
