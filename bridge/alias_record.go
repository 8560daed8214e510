package bridge

import (
	"github.com/pagerbridge/pagerbridge/internal/core/dispatch"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// An Alarm is how a page whose recipient has an escalation stands.
type Alarm = record.Alarm

// Answer says whether somebody has taken an alarm.
type Answer = record.Answer

// The answers.
const (
	Awaited    = record.Awaited
	Accepted   = record.Accepted
	Cleared    = record.Cleared
	Unanswered = record.Unanswered
)

// A NextStep is the escalation that a page is waiting on.
type NextStep = record.NextStep

// NodeID names one run of one process that serves a store.
type NodeID = record.NodeID

// A Slot names one delivery: its message, and its index in Record.Deliveries.
type Slot = record.Slot

// A QueueEntry is a delivery that waits for its link. Entries with the same
// Link, Line and Priority leave one at a time, in order of Arrival.
type QueueEntry = record.QueueEntry

// A Record is all that is known about one message. Stores keep it, some as
// JSON, so a field's name and meaning may never change.
type Record = record.Record

// A Leg is the task of getting the page, or one response, to one target. One
// device taking it is enough.
type Leg = record.Leg

// A Delivery is a leg on its way to one device.
type Delivery = record.Delivery

// A Ref is a key under which a link finds a delivery again.
type Ref = record.Ref

// An Event is one line of a message's timeline.
type Event = record.Event

// EventKind says what an Event is. A delivery reaching a State is an event
// whose kind is that state.
type EventKind = record.EventKind

// The kinds of event besides the states.
const (
	EventAccepted   = record.EventAccepted
	EventRepeat     = record.EventRepeat
	EventRetry      = record.EventRetry
	EventFailover   = record.EventFailover
	EventEscalation = record.EventEscalation
	EventAnswer     = record.EventAnswer
	EventOperator   = record.EventOperator
	EventReceipt    = record.EventReceipt
	EventReply      = record.EventReply
	EventNote       = record.EventNote
)

// A Ticket stands for a stored message.
type Ticket = work.Ticket

// A Minute counts the pages accepted, and their deliveries sent and lost, in
// one minute.
type Minute = work.Minute

// An Observation is an event as metrics need it, with nothing that a person wrote.
type Observation = work.Observation

// LinkState is what is known about a link's health.
type LinkState = dispatch.LinkState

// The link states.
const (
	Untried = dispatch.Untried
	Up      = dispatch.Up
	Down    = dispatch.Down
)

// A Parcel is a page or response that waits for a polling account.
type Parcel = dispatch.Parcel

// An Ack is a polling account's word that it has a parcel.
type Ack = dispatch.Ack

// LinkStatus is how a link, or a host's queue, is doing.
type LinkStatus = dispatch.LinkStatus

// A Pool is a Link that may have several lines to its next hop.
type Pool = dispatch.Pool

// LineStatus is how one line of a Pool is doing.
type LineStatus = dispatch.LineStatus
