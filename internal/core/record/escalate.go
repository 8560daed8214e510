package record

import (
	"fmt"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A NextStep is the escalation that a page is waiting on.
type NextStep struct {
	To string    `json:"to"`
	At time.Time `json:"at"`
	// Wave is the first of the legs whose silence or failure it waits on.
	Wave int `json:"wave,omitempty"`
	// Steps counts the escalations before it.
	Steps int `json:"steps,omitempty"`
	// Refused is set if a refusal has brought At forward.
	Refused bool `json:"refused,omitempty"`
}

// Escalating reports whether a further recipient is to be paged unless
// somebody answers.
func (r *Record) Escalating() bool {
	return r.Next != nil && !slices.ContainsFunc(r.Legs, func(leg Leg) bool { return leg.Accepted })
}

// Page opens a leg to each target of a recipient, and arms its escalation.
func Page(r *Record, recipient string, targets []page.Target, arrival time.Time, d *directory.Directory) {
	next := NextStep{Wave: len(r.Legs)}
	if r.Next != nil {
		next.Steps = r.Next.Steps + 1
	}
	for _, target := range targets {
		AddLeg(r, Leg{Target: target, Wave: next.Wave, Arrival: arrival, Deadline: r.deadline(arrival, d.Config())})
	}
	r.Next = nil
	if e := d.Escalation(recipient); e != nil && next.Steps < directory.MaxEscalations && !r.Aside {
		next.To, next.At = e.To, arrival.Add(e.After)
		r.Next = &next
	}
}

// escalate takes the next step if it is due, and reports whether it did.
func (r *Record) escalate(now time.Time, d *directory.Directory) bool {
	if !r.Escalating() {
		return false
	}
	var why string
	switch {
	case r.Next.Refused:
		why = "the page was turned down"
	case !slices.ContainsFunc(r.Legs[r.Next.Wave:], func(leg Leg) bool { return leg.Response == 0 && !leg.State.Lost() }):
		why = "nobody could be reached"
	case !now.Before(r.Next.At):
		why = "nobody answered in time"
	default:
		return false
	}
	to := r.Next.To
	event := Event{At: now, Kind: EventEscalation, Text: fmt.Sprintf("%s: paging %s", why, to)}
	targets, refusal := d.Resolve(to)
	switch {
	case !now.Before(r.deadline(now, d.Config())):
		r.Next, event.Text = nil, fmt.Sprintf("%s, but the sender's deadline has passed: %s is not paged", why, to)
	case refusal != nil:
		r.Next, event.Text = nil, fmt.Sprintf("%s, but %s", why, refusal.Text)
		Respond(r, page.Response{Kind: page.NoticeFailed, At: now, From: to, Cause: refusal.Cause, Reason: refusal.Text}, d.Config())
	default:
		Page(r, to, targets, now, d)
	}
	Log(r, event)
	return true
}
