package record

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Who a held page is for is decided when it is due. Until then its first legs, all in
// the head, hold who was expected. They stand if the name has gone in the meantime.

func (e *Editor) hold(expected []page.Target) {
	due := e.Message().NotBefore
	e.Log(Event{Kind: EventNote, Text: "held until " + e.wall(due).Format(time.RFC3339)})
	if e.raiseAlarm(due); e.Row.Alarm != nil {
		e.arm(due)
	}
	for _, target := range expected {
		e.addLeg(Leg{Target: target, Arrival: due, Deadline: e.deadline(due)})
	}
}

// held returns who is expected, while the page is being held.
func (e *Editor) held() (expected []page.Target) {
	if r := e.Row; e.Head == e && r.Message.NotBefore.After(r.Received) {
		for _, leg := range r.Legs {
			if leg.Response != 0 || leg.Started > 0 || leg.State != page.Queued || leg.CalledOff {
				break
			}
			expected = append(expected, leg.Target)
		}
	}
	return expected
}

// isResolved reports whether a target came from a name or a route, and is no host or redirection.
func isResolved(target page.Target) bool {
	return !target.Redirected && len(target.Devices) > 0 && !directory.IsHost(target.Devices[0].Link)
}

func (e *Editor) releaseIfDue() {
	m := e.Message()
	if e.at.Now.Before(m.NotBefore) {
		return
	}
	expected := e.held()
	if len(expected) == 0 || !isResolved(expected[0]) {
		return
	}
	d := e.at.Directory
	switch meaning, refusal := e.resolve(m.Recipient); {
	case refusal == nil:
		if e.explain(meaning.Why); len(meaning.Why) > 0 {
			m.RelayCode = "" // it was for the address that the sender named
		}
		e.rearm()
		e.replaceHeld(meaning.Targets)
	case d.IsNamed(m.Recipient) || d.IsSuspended(m.Recipient):
		e.replaceHeld([]page.Target{{Name: m.Recipient, Devices: expected[0].Devices[:1]}})
		step := legStep{editor: e, row: e.Row, now: e.at.Now}
		step.end(page.Failed, refusal.Cause, refusal.Text)
	default:
		e.replaceHeld(expected)
	}
}

// rearm gives a held page the escalation that its recipient has now. An alarm stays one.
func (e *Editor) rearm() {
	r, now := e.Row, e.at.Now
	if r.Alarm == nil && r.Next == nil {
		e.raiseAlarm(now)
	}
	if r.Alarm != nil && !r.Alarm.Closed && e.escalation(now) != nil {
		e.arm(now)
	}
}

// replaceHeld opens legs in place of the held ones. Those of responses move to make room.
func (e *Editor) replaceHeld(targets []page.Target) {
	r, held := e.Row, len(e.held())
	arrival, responses := r.Legs[0].Arrival, slices.Clone(r.Legs[held:])
	r.Legs = nil
	e.openLegs(targets, arrival)
	for i := range r.Deliveries {
		r.Deliveries[i].Leg += len(r.Legs) - held
	}
	r.Legs = append(r.Legs, responses...)
}
