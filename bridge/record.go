package bridge

import (
	"strconv"
	"strings"
	"time"
)

// A Record is all that is known about one message. Stores keep it, some as
// JSON, so a field's name and meaning may never change.
type Record struct {
	ID ID `json:"-"`
	// Seed is the secret behind the tracking number and the tokens.
	Seed     []byte    `json:"seed"`
	Received time.Time `json:"received"`
	Message  Message   `json:"message"`
	// Aside marks the bridge's own words to a device, which are no page to answer.
	Aside bool `json:"aside,omitempty"`
	// Return is where responses are carried. If it is empty they are only kept.
	Return     []Target   `json:"return,omitempty"`
	Legs       []Leg      `json:"legs,omitempty"`
	Deliveries []Delivery `json:"deliveries,omitempty"`
	Responses  []Response `json:"responses,omitempty"`
	Events     []Event    `json:"events,omitempty"`
	Next       *NextStep  `json:"next,omitempty"`

	// news are the events of this transaction, to announce once it commits.
	news []Event
}

// A Device is an address on a link.
type Device struct {
	Link    string `json:"link"`
	Address string `json:"address"`
}

func (d Device) String() string { return d.Link + ":" + d.Address }

// A Target is one person or program, and its devices in failover order.
type Target struct {
	Name    string   `json:"name"`
	Devices []Device `json:"devices"`
	// Redirected is set if Name is an address of a Redirect, which no route
	// may take for a recipient.
	Redirected bool `json:"redirected,omitempty"`
}

// A Leg is the task of getting the page, or one response, to one target. One
// device taking it is enough.
type Leg struct {
	Target
	// Response counts from 1 into Record.Responses; 0 is the page itself.
	Response int `json:"response,omitempty"`
	// Wave is the index of the first leg that was opened together with this one.
	Wave int `json:"wave,omitempty"`
	// State follows the best of the leg's deliveries. It fails when all have.
	State    State     `json:"state"`
	Arrival  time.Time `json:"arrival"`
	Deadline time.Time `json:"deadline"`
	// Started is how many devices have been brought in, and NextAt when the
	// next one is due.
	Started int       `json:"started,omitempty"`
	NextAt  time.Time `json:"next_at,omitzero"`
	// Answered is set once the target has replied, Accepted while its answer
	// holds an escalation back, and Refused while its answer is no.
	Answered bool `json:"answered,omitempty"`
	Accepted bool `json:"accepted,omitempty"`
	Refused  bool `json:"refused,omitempty"`
	// An operator has cancelled the leg, or has retried it as a new one.
	CalledOff bool `json:"called_off,omitempty"`
	Retried   bool `json:"retried,omitempty"`
}

// A Delivery is a leg on its way to one device.
type Delivery struct {
	// Leg is an index into Record.Legs.
	Leg int `json:"leg,omitempty"`
	Device
	State State `json:"state"`
	// Cause and Reason say why it failed, expired or was cancelled.
	Cause  Cause  `json:"cause,omitempty"`
	Reason string `json:"reason,omitempty"`
	// Withdrawn marks a delivery cancelled because another device took the page.
	Withdrawn bool `json:"withdrawn,omitempty"`
	// Follows is set if another member of the group has the same device, which
	// is paged once. It counts from 1 to the delivery whose state this one copies.
	Follows int `json:"follows,omitempty"`

	// Of the Attempts, Deferrals ended Temporary and Doubts ended Unknown.
	Attempts  int `json:"attempts,omitempty"`
	Deferrals int `json:"deferrals,omitempty"`
	Doubts    int `json:"doubts,omitempty"`
	// Node has been sending it since ClaimedAt.
	Node      NodeID    `json:"node,omitempty"`
	ClaimedAt time.Time `json:"claimed_at,omitzero"`
	// It rests until RetryAt after a failed attempt, and until YieldUntil
	// while another device of the leg is being tried.
	RetryAt           time.Time `json:"retry_at,omitzero"`
	YieldUntil        time.Time `json:"yield_until,omitzero"`
	PossibleDuplicate bool      `json:"possible_duplicate,omitempty"`

	// Parts is the text as the device gets it, and PartsSent how many of them
	// the next hop has taken.
	Parts     []string  `json:"parts,omitempty"`
	PartsSent int       `json:"parts_sent,omitempty"`
	SentAt    time.Time `json:"sent_at,omitzero"`
	// OfferedAt is the first attempt at a device whose replies carry no token.
	OfferedAt time.Time `json:"offered_at,omitzero"`
	// FirstChoice is the number that the device shows for the first choice.
	FirstChoice int `json:"first_choice,omitempty"`
	// Refs are the next hop's ids for it. With OneReceipt, any one confirms all.
	Refs       []string `json:"refs,omitempty"`
	OneReceipt bool     `json:"one_receipt,omitempty"`
	// Confirmed names the pieces for which a receipt has come.
	Confirmed []string `json:"confirmed,omitempty"`
}

// delivery returns one by index, or a blank if the record has been damaged.
func (r *Record) delivery(index int) *Delivery {
	if index >= len(r.Deliveries) {
		return new(Delivery)
	}
	return &r.Deliveries[index]
}

// idle reports whether a delivery is in its link's queue, and not being sent.
func (d *Delivery) idle() bool { return d.State == Queued && d.Node == 0 && d.Follows == 0 }

// State is how far a delivery has come. It only moves forward.
type State string

// The states.
const (
	Queued    State = "queued"    // stored here
	Sent      State = "sent"      // the next hop took it
	Delivered State = "delivered" // the far side says the device has it
	Read      State = "read"      // the far side says somebody read it
	Failed    State = "failed"
	Expired   State = "expired"
	Cancelled State = "cancelled"
)

// progress ranks the states that mean the page left; the others are 0.
func (s State) progress() int {
	switch s {
	case Sent:
		return 1
	case Delivered:
		return 2
	case Read:
		return 3
	}
	return 0
}

// Lost reports whether the state is an end without delivery.
func (s State) Lost() bool { return s == Failed || s == Expired || s == Cancelled }

// State sums the page up: queued while any target is waiting, else the best
// that any target reached, else how the last one ended.
func (r *Record) State() State {
	var best State
	for _, leg := range r.Legs {
		switch {
		case leg.Response != 0 && r.Legs[0].Response == 0: // a mere question has only its answer's legs
		case leg.State == Queued:
			return Queued
		case leg.State.progress() >= best.progress():
			best = leg.State
		}
	}
	return best
}

// Due is when the record next needs attention, or zero.
func (r *Record) Due() time.Time {
	var due time.Time
	if r.Escalating() {
		due = r.Next.At
	}
	for _, leg := range r.Legs {
		due = earlier(due, leg.NextAt)
	}
	for i := range r.Deliveries {
		// A claimed delivery has no timer: its attempt ends by the deadline.
		if d := &r.Deliveries[i]; d.idle() {
			due = earlier(earlier(due, r.Legs[d.Leg].Deadline), earlier(d.RetryAt, d.YieldUntil))
		}
	}
	return due
}

// earlier returns the earlier time, where zero means never.
func earlier(a, b time.Time) time.Time {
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
		if d.State != Queued || d.Follows != 0 {
			continue
		}
		line := strings.ToLower(d.Address)
		if isHost(d.Link) && r.Legs[d.Leg].Response != 0 {
			line = strconv.FormatInt(int64(r.ID), 10) // a host needs order only within a message
		}
		entries = append(entries, QueueEntry{
			Delivery: i,
			Link:     d.Link,
			Line:     line,
			Priority: r.Message.Priority,
			Arrival:  r.Legs[d.Leg].Arrival,
			Resting:  !d.RetryAt.IsZero() || !d.YieldUntil.IsZero(),
			Node:     d.Node,
		})
	}
	return entries
}

// Refs lists the keys under which a link finds the deliveries again.
func (r *Record) Refs() []Ref {
	var refs []Ref
	for i := range r.Deliveries {
		d := &r.Deliveries[i]
		if !d.SentAt.IsZero() {
			for _, ref := range d.Refs {
				refs = append(refs, Ref{Delivery: i, Link: d.Link, Key: idKey(ref), At: d.SentAt})
			}
		}
		if !d.OfferedAt.IsZero() {
			refs = append(refs, Ref{Delivery: i, Link: d.Link, Key: pagesKey(d.Address), At: d.OfferedAt})
			if d.FirstChoice > 0 {
				refs = append(refs, Ref{Delivery: i, Link: d.Link, Key: choicesKey(d.Address), At: d.OfferedAt})
			}
		}
	}
	return refs
}

func idKey(ref string) string          { return "id " + ref }
func pagesKey(address string) string   { return "to " + strings.ToLower(address) }
func choicesKey(address string) string { return "choices " + strings.ToLower(address) }
