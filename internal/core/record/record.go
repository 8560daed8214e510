package record

import (
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A Record is all that is known about one message. Stores keep it, some as
// JSON, so a field's name and meaning may never change.
type Record struct {
	ID page.ID `json:"-"`
	// Seed is the secret behind the tracking number and the tokens.
	Seed     []byte       `json:"seed"`
	Received time.Time    `json:"received"`
	Message  page.Message `json:"message"`
	// Aside marks the bridge's own words to a device, which are no page to answer.
	Aside bool `json:"aside,omitempty"`
	// Return is where responses are carried. If it is empty they are only kept.
	Return     []page.Target   `json:"return,omitempty"`
	Legs       []Leg           `json:"legs,omitempty"`
	Deliveries []Delivery      `json:"deliveries,omitempty"`
	Responses  []page.Response `json:"responses,omitempty"`
	Events     []Event         `json:"events,omitempty"`
	Next       *NextStep       `json:"next,omitempty"`

	// news are the events of this transaction, to announce once it commits.
	news []Event
}

// A Leg is the task of getting the page, or one response, to one target. One
// device taking it is enough.
type Leg struct {
	page.Target
	// Response counts from 1 into Record.Responses; 0 is the page itself.
	Response int `json:"response,omitempty"`
	// Wave is the index of the first leg that was opened together with this one.
	Wave int `json:"wave,omitempty"`
	// State follows the best of the leg's deliveries. It fails when all have.
	State    page.State `json:"state"`
	Arrival  time.Time  `json:"arrival"`
	Deadline time.Time  `json:"deadline"`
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
	page.Device
	State page.State `json:"state"`
	// Cause and Reason say why it failed, expired or was cancelled.
	Cause  page.Cause `json:"cause,omitempty"`
	Reason string     `json:"reason,omitempty"`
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

// DeliveryAt returns one by index, or a blank if the record has been damaged.
func DeliveryAt(r *Record, index int) *Delivery {
	if index >= len(r.Deliveries) {
		return new(Delivery)
	}
	return &r.Deliveries[index]
}

// idle reports whether a delivery is in its link's queue, and not being sent.
func (d *Delivery) idle() bool { return d.State == page.Queued && d.Node == 0 && d.Follows == 0 }

// State sums the page up: queued while any target is waiting, else the best
// that any target reached, else how the last one ended.
func (r *Record) State() page.State {
	var best page.State
	for _, leg := range r.Legs {
		switch {
		case leg.Response != 0 && r.Legs[0].Response == 0: // a mere question has only its answer's legs
		case leg.State == page.Queued:
			return page.Queued
		case page.Progress(leg.State) >= page.Progress(best):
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
		due = Earlier(due, leg.NextAt)
	}
	for i := range r.Deliveries {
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
				refs = append(refs, Ref{Delivery: i, Link: d.Link, Key: IDKey(ref), At: d.SentAt})
			}
		}
		if !d.OfferedAt.IsZero() {
			refs = append(refs, Ref{Delivery: i, Link: d.Link, Key: PagesKey(d.Address), At: d.OfferedAt})
			if d.FirstChoice > 0 {
				refs = append(refs, Ref{Delivery: i, Link: d.Link, Key: ChoicesKey(d.Address), At: d.OfferedAt})
			}
		}
	}
	return refs
}

func IDKey(ref string) string          { return "id " + ref }
func PagesKey(address string) string   { return "to " + strings.ToLower(address) }
func ChoicesKey(address string) string { return "choices " + strings.ToLower(address) }
