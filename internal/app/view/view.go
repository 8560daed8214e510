// Package view holds the JSON shapes that the console's API and the command
// line share. They are copied field by field, so that a record's secrets stay
// in the store and its stored form is free to differ.
package view

import (
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A MessageSummary is a message as a list shows it.
type MessageSummary struct {
	ID        bridge.ID       `json:"id"`
	Received  time.Time       `json:"received"`
	State     bridge.State    `json:"state"`
	Recipient string          `json:"recipient"`
	Sender    string          `json:"sender"`
	Input     string          `json:"input"`
	Ref       string          `json:"ref,omitempty"`
	Priority  bridge.Priority `json:"priority"`
	Text      string          `json:"text"`
	// Bytes is the size of a binary body.
	Bytes      int  `json:"bytes,omitempty"`
	Replies    int  `json:"replies"`
	Escalating bool `json:"escalating"`
	// Unreached counts the people whom the page has failed to reach. State is
	// the best that any of them did, so it alone can hide these.
	Unreached int `json:"unreached"`
	// Answer is empty unless the page is an alarm. The other two are set once it
	// has been accepted or cleared.
	Answer     bridge.Answer `json:"answer,omitempty"`
	AnsweredBy string        `json:"answered_by,omitempty"`
	AnsweredAt time.Time     `json:"answered_at,omitzero"`
}

// Acknowledgeable reports whether the message is an alarm that nobody has taken.
func (s MessageSummary) Acknowledgeable() bool {
	return s.Escalating || s.Answer == record.Awaited || s.Answer == record.Unanswered
}

// A MessageDetail is all that an operator may know about a message.
type MessageDetail struct {
	MessageSummary
	Account     string      `json:"account,omitempty"`
	Choices     []string    `json:"choices,omitempty"`
	DialBack    string      `json:"dial_back,omitempty"`
	NotBefore   time.Time   `json:"not_before,omitzero"`
	Escalation  *Escalation `json:"escalation,omitempty"`
	Retriable   bool        `json:"retriable"`
	Cancellable bool        `json:"cancellable"`
	Deliveries  []Delivery  `json:"deliveries"`
	Responses   []Response  `json:"responses"`
	Timeline    []Event     `json:"timeline"`
}

// An Escalation is who is paged next, unless somebody answers.
type Escalation struct {
	To string    `json:"to"`
	At time.Time `json:"at"`
}

// A Delivery is the page, or a response to it, on its way to one device.
type Delivery struct {
	Target  string `json:"target"`
	Link    string `json:"link"`
	Address string `json:"address"`
	// Response is the kind of response carried, or empty for the page itself.
	Response          bridge.ResponseKind `json:"response,omitempty"`
	State             bridge.State        `json:"state"`
	Reason            string              `json:"reason,omitempty"`
	Attempts          int                 `json:"attempts"`
	PossibleDuplicate bool                `json:"possible_duplicate,omitempty"`
	RetryAt           time.Time           `json:"retry_at,omitzero"`
	SentAt            time.Time           `json:"sent_at,omitzero"`
	// Parts is the text as the device gets it. The next hop has taken PartsSent.
	Parts     []string `json:"parts,omitempty"`
	PartsSent int      `json:"parts_sent"`
}

// A Response is a notice or a reply for the sender.
type Response struct {
	At     time.Time           `json:"at"`
	Kind   bridge.ResponseKind `json:"kind"`
	From   string              `json:"from"`
	Text   string              `json:"text,omitempty"`
	Choice string              `json:"choice,omitempty"`
	Reason string              `json:"reason,omitempty"`
}

// An Event is one line of the timeline.
type Event struct {
	At   time.Time        `json:"at"`
	Kind bridge.EventKind `json:"kind"`
	// Device is "link:address", or empty if the event is about the whole message.
	Device string `json:"device,omitempty"`
	Text   string `json:"text,omitempty"`
	Detail string `json:"detail,omitempty"`
	Quote  string `json:"quote,omitempty"`
	// Again counts how often the same thing happened again, last at Until.
	Again int       `json:"again,omitempty"`
	Until time.Time `json:"until,omitzero"`
}

// Summary describes a message in brief. All of its times are in UTC.
func Summary(r *bridge.Record) MessageSummary {
	m := &r.Message
	s := MessageSummary{
		ID: r.ID, Received: r.Received.UTC(), State: r.State(), Recipient: m.Recipient,
		Sender: m.Origin.Sender, Input: m.Origin.Input, Ref: m.Origin.Ref, Priority: m.Priority,
		Text: m.Body.Text, Bytes: len(m.Body.Data), Escalating: r.Escalating(),
	}
	if a := r.Alarm; a != nil {
		if s.Answer = a.Answer; !record.IsOpen(a) {
			s.AnsweredBy, s.AnsweredAt = a.By, a.At.UTC()
		}
	}
	for _, response := range r.Responses {
		if response.Kind == bridge.Replied {
			s.Replies++
		}
	}
	for _, leg := range r.Legs {
		if storage.Unreached(leg) {
			s.Unreached++
		}
	}
	return s
}

// Summaries describes each message in brief. The result is never nil.
func Summaries(records []*bridge.Record) []MessageSummary {
	summaries := make([]MessageSummary, len(records))
	for i, r := range records {
		summaries[i] = Summary(r)
	}
	return summaries
}

// Message describes a message in full. All of its times are in UTC.
func Message(r *bridge.Record) MessageDetail {
	m := MessageDetail{
		MessageSummary: Summary(r), Account: r.Message.Origin.Account, DialBack: r.Message.DialBack, NotBefore: r.Message.NotBefore.UTC(),
		Escalation: escalation(r), Retriable: r.Retriable(), Cancellable: r.Cancellable(),
		Deliveries: []Delivery{}, Responses: []Response{}, Timeline: []Event{},
	}
	for _, choice := range r.Message.Body.Choices {
		m.Choices = append(m.Choices, choice.Label)
	}
	for _, d := range r.Deliveries {
		m.Deliveries = append(m.Deliveries, delivery(r, d))
	}
	for _, response := range r.Responses {
		m.Responses = append(m.Responses, Response{
			At: response.At.UTC(), Kind: response.Kind, From: response.From,
			Text: response.Body.Text, Choice: response.Choice, Reason: response.Reason,
		})
	}
	for _, e := range r.Events {
		event := Event{At: e.At.UTC(), Kind: e.Kind, Text: e.Text, Detail: e.Detail, Quote: e.Quote, Again: e.Again, Until: e.Until.UTC()}
		if e.Delivery > 0 {
			event.Device = r.Deliveries[e.Delivery-1].String()
		}
		m.Timeline = append(m.Timeline, event)
	}
	return m
}

func escalation(r *bridge.Record) *Escalation {
	if !r.Escalating() {
		return nil
	}
	return &Escalation{To: r.Next.To, At: r.Next.At.UTC()}
}

func delivery(r *bridge.Record, d bridge.Delivery) Delivery {
	leg := r.Legs[d.Leg]
	shown := Delivery{
		Target: leg.Name, Link: d.Link, Address: d.Address, State: d.State, Reason: d.Reason,
		Attempts: d.Attempts, PossibleDuplicate: d.PossibleDuplicate,
		RetryAt: d.RetryAt.UTC(), SentAt: d.SentAt.UTC(), Parts: d.Parts, PartsSent: d.PartsSent,
	}
	if leg.Response > 0 {
		shown.Response = r.Responses[leg.Response-1].Kind
	}
	return shown
}
