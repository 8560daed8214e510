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
	EventOperator   EventKind = "operator"
	EventReceipt    EventKind = "receipt"
	EventReply      EventKind = "reply"
	EventNote       EventKind = "note"
)

// Log adds an event. One that recurs, as a retry does through a long outage,
// is counted on its first line so that the record stays small.
func Log(r *Record, event Event) {
	r.news = append(r.news, event)
	if event.Kind == EventRetry || event.Kind == EventRepeat || event.Kind == EventReceipt {
		for i := range r.Events {
			if old := &r.Events[i]; old.Kind == event.Kind && old.Delivery == event.Delivery && old.Text == event.Text {
				old.Again++
				old.Until, old.Detail = event.At, event.Detail
				return
			}
		}
	}
	r.Events = append(r.Events, event)
}

// Move puts a delivery in a new state, and says why on the timeline.
func Move(r *Record, index int, state page.State, now time.Time, why string) {
	d := &r.Deliveries[index]
	d.State, d.RetryAt, d.YieldUntil = state, time.Time{}, time.Time{}
	if state.Lost() {
		d.Reason = why
	}
	Log(r, Event{At: now, Kind: EventKind(state), Delivery: index + 1, Text: why})
}

// Lose ends a delivery without success.
func Lose(r *Record, index int, state page.State, now time.Time, why *page.Error) {
	r.Deliveries[index].Cause = why.Cause
	Move(r, index, state, now, why.Text)
	if why.Err != nil {
		r.Events[len(r.Events)-1].Detail = why.Err.Error()
		r.news[len(r.news)-1].Detail = why.Err.Error()
	}
}

// TakeNews returns the events that have been added since it was last called.
func TakeNews(r *Record) (news []Event) {
	news, r.news = r.news, nil
	return news
}
