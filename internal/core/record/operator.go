package record

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

func (leg *Leg) retriable() bool { return leg.State.Lost() && !leg.Retried && len(leg.Devices) > 0 }

// Retriable reports whether Retry would find something to do.
func (r *Record) Retriable() bool {
	return r.tally().Retriable > 0 || r.alarmCancelled() ||
		slices.ContainsFunc(r.Deliveries, func(d Delivery) bool { return d.State == page.Queued })
}

func (r *Record) alarmCancelled() bool {
	return r.Alarm != nil && r.Alarm.Answer == Cleared && !r.Cleared
}

// Retried says what a retry found.
type Retried struct {
	// Any is set if there was something to do, and Page if some of that was to page again.
	Any, Page bool
	// Links are those on which something waits.
	Links []string
}

// Retry starts afresh, by today's routes, the legs of one row that are lost. What is
// still waiting is tried at once. For a large group, the head comes last.
func (e *Editor) Retry(found *Retried) {
	e.Advance()
	r, now := e.Row, e.at.Now
	for i, wave := 0, len(r.Legs); i < wave; i++ {
		if leg := &r.Legs[i]; !leg.State.Lost() && !leg.Cleared {
			leg.CalledOff = false // it was sent before the cancel, and may fail over again
		}
		if !r.Legs[i].retriable() {
			continue
		}
		old := r.Legs[i]
		for _, target := range e.targetsNow(&old, wave) {
			e.addLeg(Leg{Target: target, Response: old.Response, Yields: old.Yields, Wave: wave, Arrival: now, Deadline: now.Add(e.config().ExpireAfter)})
		}
		r.Legs[i].Retried = true
		found.Any, found.Page = true, found.Page || old.Response == 0
	}
	for i := range r.Deliveries {
		if d := &r.Deliveries[i]; d.State == page.Queued {
			d.RetryAt, found.Any = time.Time{}, true
			if !slices.Contains(found.Links, d.Link) {
				found.Links = append(found.Links, d.Link)
			}
		}
	}
	if e.Head == e && (found.Page || r.alarmCancelled()) {
		found.Any = true
		e.reopen()
	}
	e.Advance()
}

// targetsNow returns who a lost leg would go to today. If it was all of the page, that
// is who the recipient means by now. The legs from wave on are this retry's.
func (e *Editor) targetsNow(lost *Leg, wave int) []page.Target {
	r, name := e.Row, lost.Name
	if lost.Response != 0 || r.Aside || !isResolved(lost.Target) {
		return []page.Target{lost.Target}
	}
	var live int
	for _, leg := range r.Legs[:wave] {
		count(&live, leg.Response == 0 && !leg.Retried)
	}
	if live == 1 && len(r.Legs) == wave && e.Head == e && r.Members == nil && e.step() == 0 {
		name = r.Message.Recipient
	}
	meaning, refusal := e.resolve(name)
	if refusal != nil {
		return []page.Target{lost.Target}
	}
	e.explain(meaning.Why)
	return meaning.Targets
}

// reopen takes a message up again after a cancel, a clear or a failure, with its escalation.
func (e *Editor) reopen() {
	r := e.Row
	r.Cleared = false
	if r.Members != nil {
		r.Members.Arrival = e.at.Now
	}
	if r.Alarm == nil && r.Next == nil {
		if e.raiseAlarm(e.at.Now); r.Alarm != nil {
			e.arm(e.at.Now)
		}
	} else if a := r.Alarm; a != nil && (a.Answer == Cleared || a.Answer == Unanswered) {
		a.Closed = false
		e.setAnswer(Awaited, "", "the alarm is open again")
		e.arm(e.at.Now)
	}
}

// Cancellable reports whether Cancel would find something to do.
func (r *Record) Cancellable() bool { return r.pageWaits() || r.tally().Responses > 0 }

func (r *Record) pageWaits() bool {
	t := r.tally()
	return t.Waiting > t.Responses || r.Escalating() || r.Alarm != nil && r.Alarm.Answer == Awaited
}

// Cancel calls off what has not yet been sent of a page, with its failover and
// escalation. It reports false, and does nothing, if none of that waits.
func (e *Editor) Cancel(who string) bool {
	if !e.Row.pageWaits() {
		return false
	}
	e.callOff(who, "cleared by "+who+"'s cancel")
	return true
}

// CancelResponses calls off the responses that wait in one row.
func (e *Editor) CancelResponses() {
	for i := range e.Row.Legs {
		if leg := &e.Row.Legs[i]; leg.Response != 0 {
			leg.CalledOff = true
		}
	}
	e.Advance()
}

// Clear is the sender's word that the cause is over. It is Cancel with no failure told.
func (e *Editor) Clear(who string) {
	const why = "cleared by its sender"
	if e.Row.Cleared = true; !IsOpen(e.Row.Alarm) {
		e.Log(Event{Kind: EventNote, Text: why})
	}
	e.callOff(who, why)
}

func (e *Editor) callOff(who, why string) {
	r := e.Row
	if held := e.held(); len(held) > mostInline {
		e.replaceHeld(held) // so that each member's notice has a row to itself
	}
	e.closeAlarm(Cleared, who, why)
	e.callOffLegs(r.Cleared)
	if r.Members != nil {
		r.Members.CallOffs++
	}
	for _, member := range e.Opened {
		member.Advance()
	}
	e.Advance()
}

func (e *Editor) callOffLegs(bySender bool) {
	for i := range e.Row.Legs {
		if leg := &e.Row.Legs[i]; leg.Response == 0 && !leg.State.Lost() {
			leg.CalledOff, leg.Cleared = true, leg.Cleared || bySender
		}
	}
}

// Acknowledge takes an open alarm for an operator, and reports false if there is none.
// Deliveries under way go on.
func (e *Editor) Acknowledge(who string) bool {
	if e.Adopt(); !IsOpen(e.Row.Alarm) {
		return false
	}
	e.closeAlarm(Accepted, who, "accepted by "+who+": the escalation stops")
	return true
}

func (e *Editor) closeAlarm(answer Answer, by, why string) {
	r := e.Row
	if IsOpen(r.Alarm) {
		e.setAnswer(answer, by, why)
	}
	if r.Next = nil; r.Alarm != nil {
		r.Alarm.Closed = true
	}
}

// OverBy reports whether nothing of a message waits, and its page had arrived,
// or been escalated or retried, by the given time.
func OverBy(head *Record, cutoff time.Time) bool {
	return !head.Cancellable() && (head.Members == nil || !head.Members.Arrival.After(cutoff)) &&
		!slices.ContainsFunc(head.Legs, func(leg Leg) bool { return leg.Response == 0 && leg.Arrival.After(cutoff) })
}
