package tap

import (
	"cmp"
	"slices"
	"time"
)

// How long a line is counted on, before another is asked to cover for it.
const (
	// promptly is for a logon with no modem, and for a line that is hanging up.
	promptly = 250 * time.Millisecond
	// modemSetUp is for a modem to get ready, and modemCall for its call to be answered.
	modemSetUp = 1500 * time.Millisecond
	modemCall  = 30 * time.Second
)

// A phase is how far a line is from taking a page.
type phase int

const (
	idle phase = iota
	calling
	dialled
	ready
	carrying
)

// The rest of this file needs the pool's lock.

// sound reports whether nothing speaks against a line.
func (m *member) sound() bool { return m.fault == nil && !m.resting() }

func (m *member) resting() bool { return time.Now().Before(m.restUntil) }

func (m *member) overdue() bool { return !m.dueBy.IsZero() && !time.Now().Before(m.dueBy) }

// distance orders lines by how soon, and how cheaply, each could take a page.
func (m *member) distance() int {
	distance := 1
	if m.phase == ready {
		return 0
	}
	if m.phase == idle {
		distance++
	}
	if m.config.Dial != "" {
		distance += 2
	}
	return distance
}

// freeLines returns those that a page can count on, the best first. Lines that
// rest come last, and among equals the order is that of the configuration.
func (p *pool) freeLines() []*member {
	free := slices.DeleteFunc(slices.Clone(p.lines), func(m *member) bool { return m.fault != nil || m.phase == carrying || m.overdue() })
	slices.SortStableFunc(free, func(a, b *member) int {
		if a.resting() || b.resting() {
			return a.restUntil.Compare(b.restUntil)
		}
		return cmp.Or(a.distance()-b.distance(), a.restUntil.Compare(b.restUntil))
	})
	return free
}

// jobFor deals the waiting pages to the free lines, and returns the one that falls
// to a line: to carry if its call is ready, or else to place a call for.
func (p *pool) jobFor(m *member) *job {
	free := p.freeLines()
	for _, j := range p.waiting {
		lastResort := !slices.ContainsFunc(p.lines, func(other *member) bool { return other.sound() && j.failed[other] == nil })
		i := slices.IndexFunc(free, func(other *member) bool { return j.failed[other] == nil && (lastResort || other.sound()) })
		switch {
		case i >= 0 && free[i] == m, lastResort && m.fault != nil && j.failed[m] == nil:
			return j
		case i >= 0:
			free = slices.Delete(free, i, i+1)
		}
	}
	return nil
}

// demand counts the pages that wait. One that has only just been taken counts too,
// since the bridge needs a moment to hand over the next of a backlog.
func (p *pool) demand() int {
	if time.Since(p.lastTaken) < promptly {
		return len(p.waiting) + 1
	}
	return len(p.waiting)
}

// needsCall reports whether more pages wait than the calls already dialled will take.
func (p *pool) needsCall() bool {
	coming := 0
	for _, m := range p.lines {
		if m.phase == dialled && m.sound() && !m.overdue() {
			coming++
		}
	}
	return p.demand() > coming
}
