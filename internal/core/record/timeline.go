package record

import (
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// An Event is one line of a message's timeline.
type Event struct {
	At   time.Time `json:"at"`
	Kind EventKind `json:"kind"`
	// Delivery counts from 1 into Record.Deliveries; 0 is the whole message.
	Delivery int `json:"delivery,omitempty"`
	// Text says what happened and Detail gives a link's own error. Neither
	// holds anything a person wrote; that goes in Quote, which is never logged.
	Text   string `json:"text,omitempty"`
	Detail string `json:"detail,omitempty"`
	Quote  string `json:"quote,omitempty"`
	// Again counts how often the same thing happened again, last at Until.
	Again int       `json:"again,omitempty"`
	Until time.Time `json:"until,omitzero"`
}

// EventKind says what an Event is. A delivery reaching a State is an event
// whose kind is that state.
type EventKind string

// The kinds of event besides the states.
const (
	EventAccepted   EventKind = "accepted"
	EventRepeat     EventKind = "repeat"
	EventRetry      EventKind = "retry"
	EventFailover   EventKind = "failover"
	EventEscalation EventKind = "escalation"
	EventAnswer     EventKind = "answer" // an alarm's Answer has changed
	EventOperator   EventKind = "operator"
	EventReceipt    EventKind = "receipt"
	EventReply      EventKind = "reply"
	EventNote       EventKind = "note"
)

// Log adds an event, dated now. One that recurs, as a retry does through a long
// outage, is counted on its first line so that the record stays small.
func (e *Editor) Log(event Event) {
	event.At = e.at.Now
	e.Changed, e.News = true, append(e.News, event)
	if event.Kind == EventRetry || event.Kind == EventRepeat || event.Kind == EventReceipt {
		for i := range e.Row.Events {
			if old := &e.Row.Events[i]; old.Kind == event.Kind && old.Delivery == event.Delivery && old.Text == event.Text {
				old.Again++
				old.Until, old.Detail = event.At, event.Detail
				return
			}
		}
	}
	e.Row.Events = append(e.Row.Events, event)
}

// LogAbout adds an event about one delivery.
func (e *Editor) LogAbout(index int, event Event) {
	event.Delivery = index + 1
	e.Log(event)
}

// move puts a delivery in a new state, and says why on the timeline.
func (e *Editor) move(index int, state page.State, why string) {
	e.moveFor(index, state, &page.Error{Text: why})
}

// moveFor is move with a cause, and a link's own error.
func (e *Editor) moveFor(index int, state page.State, why *page.Error) {
	d := &e.Row.Deliveries[index]
	if !d.LeadsSince.IsZero() && d.State != page.Queued {
		e.Led = append(e.Led, index)
	}
	d.State, d.RetryAt, d.YieldUntil, d.ConfirmBy = state, time.Time{}, time.Time{}, time.Time{}
	if state.Lost() {
		d.Cause, d.Reason = why.Cause, why.Text
	}
	e.LogAbout(index, Event{Kind: EventKind(state), Text: why.Text, Detail: detail(why)})
}

func detail(err *page.Error) string {
	if err.Err == nil {
		return ""
	}
	return err.Err.Error()
}
