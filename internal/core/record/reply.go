package record

import (
	"bytes"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// These bound what replies can make a row grow to. Each delivery takes maxReplies,
// and as many again that decide something, so that chatter cannot shut out an answer.
const (
	maxReplies = 100
	maxLegs    = 20_000
)

// A Verdict is what a reply does to an alarm.
type Verdict int

// The verdicts.
const (
	Undecided Verdict = iota
	Accepts
	Refuses
)

// A Reply is a person's answer to a delivery, once it has been read.
type Reply struct {
	// Body and Choice are what the sender gets, and Ref the far side's id for it.
	Body        page.Body
	Choice, Ref string
	// Quote is how it stands on the timeline.
	Quote   string
	Verdict Verdict
	// Proves is Delivered or Read, if the reply shows that the page got that far.
	Proves page.State
}

// HasRoom reports whether a delivery takes one more reply.
func (e *Editor) HasRoom(index int, decisive bool) bool {
	replies := 0
	for i := range e.Row.Events {
		count(&replies, e.Row.Events[i].Kind == EventReply && e.Row.Events[i].Delivery == index+1)
	}
	return len(e.Row.Legs) < maxLegs && (replies < maxReplies || decisive && replies < 2*maxReplies)
}

// Hear puts a reply on the timeline and on its way to the sender. It reports false,
// and does nothing, if the reply has been heard before.
func (e *Editor) Hear(index int, reply Reply) bool {
	response := page.Response{Kind: page.Replied, From: e.LegOf(index).Name, Body: reply.Body, Choice: reply.Choice, Ref: reply.Ref}
	if reply.Ref != "" && slices.ContainsFunc(e.Row.Responses, func(old page.Response) bool {
		return old.Ref == reply.Ref && old.From == response.From && old.Body.Text == reply.Body.Text && bytes.Equal(old.Body.Data, reply.Body.Data)
	}) {
		return false
	}
	event, wanted := Event{Kind: EventReply, Quote: reply.Quote}, !e.Message().NoReply
	switch {
	case !wanted:
		event.Text = "not passed on: the sender wants no replies"
	case reply.Choice != "":
		event.Text = "picked a choice"
	case reply.Body.Binary():
		event.Text = fit.Quote(reply.Body)
	case reply.Verdict == Undecided && IsOpen(e.Head.Row.Alarm):
		event.Text = "it neither accepts nor refuses the alarm"
	}
	e.LogAbout(index, event)
	if reply.Verdict != Undecided || !IsOpen(e.Head.Row.Alarm) {
		e.LegOf(index).Answered = true
	}
	d := &e.Row.Deliveries[index]
	partsToGo := d.State == page.Queued && len(d.Parts) > 1
	if !partsToGo && !d.State.Lost() && page.Progress(reply.Proves) > page.Progress(d.State) {
		e.move(index, reply.Proves, "it was answered")
	}
	e.decide(index, reply.Verdict) // which advances, so that its notices go first
	if wanted {
		e.respond(response)
		e.Advance()
	}
	return true
}

// decide records a person's yes or no. A no brings the next step forward.
func (e *Editor) decide(index int, verdict Verdict) {
	head, leg := e.Head.Row, e.LegOf(index)
	switch {
	case head.Alarm == nil && head.Next == nil:
	case verdict == Accepts:
		leg.Accepted, leg.Refused, e.Head.accepter = true, false, leg.Name
		if head.Members != nil && head.Members.AcceptedIn == 0 {
			head.Members.AcceptedIn = e.Row.ID
		}
	case verdict == Refuses:
		if leg.Refused = true; head.Next != nil && e.inLatestStep(index) {
			head.Next.Refused = true
		}
		e.TakeBack(leg.Name)
	}
	e.Advance()
	if verdict != Undecided && e.Head != e {
		e.Head.Advance()
	}
}

// TakeBack turns a person's yes into a no, whichever step had paged them.
func (e *Editor) TakeBack(name string) {
	head, found := e.Head.Row, false
	for i := range e.Row.Legs {
		if leg := &e.Row.Legs[i]; leg.Accepted && strings.EqualFold(leg.Name, name) {
			leg.Accepted, leg.Refused, found = false, true, true
		}
	}
	if !found {
		return
	}
	if a := head.Alarm; a != nil && !a.Closed && strings.EqualFold(a.By, name) {
		a.By = ""
	}
	if head.Members != nil && head.Members.AcceptedIn == e.Row.ID {
		head.Members.AcceptedIn = 0
	}
	if head.Next != nil {
		head.Next.Refused = true
	}
	e.Advance()
}

func (e *Editor) inLatestStep(index int) bool {
	if member := e.Row.Member; member != nil {
		return member.Step == e.Head.step()
	}
	return e.Row.Deliveries[index].Leg >= e.Row.Next.Wave
}
