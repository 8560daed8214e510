package record

import (
	"fmt"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// yieldFor is how long a delivery stands back while another device of its leg
// is being tried. Without it two links that come up together would both page;
// with no end to it a hung link would block its own failover. The try at a link
// that was down is less likely to succeed, and gets only yieldToProbe.
const (
	yieldFor     = 5 * time.Second
	yieldToProbe = time.Second
)

func (e *Editor) advanceLegs() {
	r := e.Row
	deliveries := make([][]int, len(r.Legs))
	for i := range r.Deliveries {
		leg := r.Deliveries[i].Leg
		deliveries[leg] = append(deliveries[leg], i)
	}
	// A leg that ends may add legs for its notice, which are handled in turn.
	for leg := 0; leg < len(r.Legs); leg++ {
		step := legStep{editor: e, row: r, index: leg, now: e.at.Now}
		if leg < len(deliveries) {
			step.own = deliveries[leg]
		}
		step.advance()
	}
}

// legStep advances one leg.
type legStep struct {
	editor *Editor
	row    *Record
	index  int
	own    []int // the leg's deliveries, oldest first
	now    time.Time
}

func (s *legStep) leg() *Leg { return &s.row.Legs[s.index] }

func (s *legStep) advance() {
	if s.leg().State.Lost() || s.now.Before(s.leg().Arrival) && len(s.own) == 0 && !s.leg().CalledOff {
		return
	}
	s.awaitReceipts()
	best, trusted := s.best()
	if trusted {
		s.withdrawRest()
		s.succeed(best)
		return
	}
	switch leg := s.leg(); {
	case leg.Cleared:
		s.end(page.Cancelled, page.CalledOff, "its sender cleared it")
	case leg.CalledOff:
		s.end(page.Cancelled, page.CalledOff, "an operator cancelled it")
	case s.now.Before(leg.Deadline):
		s.resumeWithdrawn()
		s.failOver()
	case leg.Deadline.Equal(s.editor.Message().Deadline):
		s.end(page.Expired, page.MissedDeadline, "no link took it before the sender's deadline")
	default:
		s.end(page.Expired, page.TimedOut, "no link took it in time")
	}
	if best == page.Queued && !s.waiting() {
		s.fail()
		return
	}
	s.leg().State = best
	s.rest()
}

// best returns how far the page has come on any device, and whether that is enough
// to leave the other devices alone.
func (s *legStep) best() (best page.State, trusted bool) {
	best = page.Queued
	for _, i := range s.own {
		d := &s.row.Deliveries[i]
		if page.Progress(d.State) > page.Progress(best) {
			best = d.State
		}
		trusted = trusted || page.Progress(d.State) > 0 && (d.State != page.Sent || !d.Unconfirmed)
	}
	return best, trusted
}

func (s *legStep) waiting() bool {
	return slices.ContainsFunc(s.own, func(i int) bool { return s.row.Deliveries[i].State == page.Queued })
}

// end gives up on the deliveries that wait. One that is being sent is left to
// expire when its attempt is over, which is at once.
func (s *legStep) end(state page.State, cause page.Cause, why string) {
	leg := s.leg()
	leg.NextAt = time.Time{}
	if len(s.own) == 0 { // it was still being held
		s.start(leg.Devices[0])
		leg.Started = 1
	}
	for _, i := range s.own {
		if d := &s.row.Deliveries[i]; d.idle() || d.State == page.Queued && state == page.Cancelled {
			s.editor.moveFor(i, state, &page.Error{Cause: cause, Text: why + d.doubt()})
		}
	}
}

// doubt qualifies a failure when some or all of the page may have arrived.
func (d *Delivery) doubt() string {
	switch {
	case d.PartsSent > 0:
		return fmt.Sprintf(" (%d of %d parts were sent)", d.PartsSent, len(d.Parts))
	case Doubtful(d):
		return " (an unconfirmed attempt may have arrived)"
	}
	return ""
}

// rest ends the rests that are over, and has deliveries yield to one under way.
func (s *legStep) rest() {
	down := s.editor.at.Down
	var trying *Delivery
	for _, i := range s.own {
		if d := &s.row.Deliveries[i]; d.State == page.Queued && d.Node != 0 && (trying == nil || d.ClaimedAt.After(trying.ClaimedAt)) {
			trying = d
		}
	}
	for _, i := range s.own {
		d := &s.row.Deliveries[i]
		if !d.idle() {
			continue
		}
		d.YieldUntil = time.Time{}
		if trying != nil {
			wait := yieldFor
			if down(trying.Link) && !down(d.Link) {
				wait = yieldToProbe
			}
			if until := trying.ClaimedAt.Add(min(wait, s.editor.config().FailoverAfter)); until.After(s.now) {
				d.YieldUntil = until
			}
		}
		if !d.RetryAt.After(s.now) {
			d.RetryAt = time.Time{}
		}
	}
}

func (s *legStep) succeed(state page.State) {
	before, name, isPage := s.leg().State, s.leg().Name, s.leg().Response == 0
	s.leg().State = state
	reached := func(goal page.State) bool {
		return isPage && page.Progress(before) < page.Progress(goal) && page.Progress(state) >= page.Progress(goal)
	}
	notify := s.editor.Message().Notify
	if notify.Delivered && reached(page.Delivered) {
		s.editor.respond(page.Response{Kind: page.NoticeDelivered, From: name})
	}
	if notify.Read && reached(page.Read) {
		s.editor.respond(page.Response{Kind: page.NoticeRead, From: name})
	}
}

// fail ends the leg as its last delivery ended.
func (s *legStep) fail() {
	var last Delivery
	for _, i := range s.own {
		// An expiry or a cancellation outranks a failure: it is what ended the leg.
		if d := s.row.Deliveries[i]; !d.Withdrawn && (last.State == "" || last.State == page.Failed || d.State != page.Failed) {
			last = d
		}
	}
	s.editor.loseLeg(s.index, last.State, last.Cause, last.Reason)
}

// loseLeg ends a leg without success, and tells the sender of a page.
func (e *Editor) loseLeg(index int, state page.State, cause page.Cause, reason string) {
	leg := &e.Row.Legs[index]
	leg.State, leg.NextAt = state, time.Time{}
	if leg.Response == 0 && !leg.Cleared {
		e.respond(page.Response{Kind: page.NoticeFailed, From: leg.Name, Cause: cause, Reason: reason})
	}
}
