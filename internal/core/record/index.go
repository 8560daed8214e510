package record

import (
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// NodeID names one run of one process that serves a store.
type NodeID int64

// A Slot names one delivery: its message, and its index in Record.Deliveries.
type Slot struct {
	Message  page.ID
	Delivery int
}

// A QueueEntry is a delivery that waits for its link. Entries with the same
// Link, Line and Priority leave one at a time, in order of Arrival.
type QueueEntry struct {
	Delivery int
	Link     string
	Line     string
	Priority page.Priority
	Arrival  time.Time
	// Resting is set while the entry waits out a retry.
	Resting bool
	// Node is the node sending it, or 0.
	Node NodeID
}

// Due is when the record next needs attention, or zero.
func (r *Record) Due() time.Time {
	var due time.Time
	if r.Escalating() {
		due = r.Next.At
	} else if r.Alarm != nil && r.Alarm.Answer == Awaited {
		due = r.Alarm.Until
	}
	for i := range r.Legs {
		due = Earlier(due, r.Legs[i].NextAt)
	}
	for i := range r.Deliveries {
		due = Earlier(due, r.Deliveries[i].ConfirmBy)
		// A claimed delivery has no timer: its attempt ends by the deadline.
		if d := &r.Deliveries[i]; d.idle() {
			due = Earlier(Earlier(due, r.Legs[d.Leg].Deadline), Earlier(d.RetryAt, d.YieldUntil))
		}
	}
	return due
}

// Earlier returns the earlier time, where zero means never.
func Earlier(a, b time.Time) time.Time {
	if a.IsZero() || (!b.IsZero() && b.Before(a)) {
		return b
	}
	return a
}

// Queue lists the deliveries that wait for a link, in order of their index.
func (r *Record) Queue() []QueueEntry {
	var entries []QueueEntry
	for i := range r.Deliveries {
		d := &r.Deliveries[i]
		if d.State != page.Queued || d.Follows != 0 {
			continue
		}
		line := strings.ToLower(d.Address)
		if directory.IsHost(d.Link) && r.Legs[d.Leg].Response != 0 {
			line = strconv.FormatInt(int64(MessageID(r)), 10) // a host needs order only within a message
		}
		priority := r.Message.Priority
		if r.Legs[d.Leg].Yields {
			priority--
		}
		entries = append(entries, QueueEntry{
			Delivery: i,
			Link:     d.Link,
			Line:     line,
			Priority: priority,
			Arrival:  r.Legs[d.Leg].Arrival,
			Resting:  !d.RetryAt.IsZero() || !d.YieldUntil.IsZero(),
			Node:     d.Node,
		})
	}
	return entries
}

// An Urgency orders the timers that are due together. The lowest goes first.
type Urgency int

// TimerUrgency puts escalations first, then what is urgent, then the rest by priority.
func TimerUrgency(r *Record) Urgency {
	switch {
	case r.Escalating():
		return -2
	case r.Alarm != nil || r.Member != nil && r.Member.Alarm:
		return -1
	}
	return Urgency(-r.Message.Priority)
}

// The range of TimerUrgency.
const (
	MostUrgent  Urgency = -2
	LeastUrgent Urgency = 1
)
