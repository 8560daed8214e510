package record

import (
	"slices"
	"time"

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
	// If they ask for the answer to an alarm, About is that alarm's delivery.
	Aside bool  `json:"aside,omitempty"`
	About *Slot `json:"about,omitempty"`
	// Return is where responses are carried. If it is empty they are only kept.
	Return     []page.Target   `json:"return,omitempty"`
	Legs       []Leg           `json:"legs,omitempty"`
	Deliveries []Delivery      `json:"deliveries,omitempty"`
	Responses  []page.Response `json:"responses,omitempty"`
	Events     []Event         `json:"events,omitempty"`
	Next       *NextStep       `json:"next,omitempty"`
	// Alarm is set if the recipient has an escalation.
	Alarm *Alarm `json:"alarm,omitempty"`
	// Cleared is set once the sender has said that the cause is over.
	Cleared bool `json:"cleared,omitempty"`

	// A store holds a page to a large group as a head, which has Members, and a
	// row for each Member. A record that the bridge returns is whole, and has neither.
	Members *Members `json:"members,omitempty"`
	Member  *Member  `json:"member,omitempty"`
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
	// Answered is set once the target has replied, and to an alarm with a yes or a
	// no. Accepted is set while its answer is yes, and Refused while it is no.
	Answered bool `json:"answered,omitempty"`
	Accepted bool `json:"accepted,omitempty"`
	Refused  bool `json:"refused,omitempty"`
	// An operator has cancelled the leg, or has retried it as a new one.
	CalledOff bool `json:"called_off,omitempty"`
	Retried   bool `json:"retried,omitempty"`
	// Cleared is set if it was the sender who called it off, so that no failure is told.
	Cleared bool `json:"cleared,omitempty"`
	// Yields is set for good news, which lets the pages of its priority go first.
	Yields bool `json:"yields,omitempty"`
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
	// Members with rows of their own share a device across rows. One delivery has been
	// sending for them all since LeadsSince, and is the others' Leader.
	LeadsSince time.Time `json:"leads_since,omitzero"`
	Leader     *Slot     `json:"leader,omitempty"`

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
	// With no receipt by ConfirmBy it is Unconfirmed, and the next device is paged too.
	ConfirmBy   time.Time `json:"confirm_by,omitzero"`
	Unconfirmed bool      `json:"unconfirmed,omitempty"`

	// OneWay is set if the device cannot reply.
	OneWay bool `json:"one_way,omitempty"`
	// Numbers is how many of a phone's numbers its choices hold, from FirstChoice on.
	Numbers int `json:"numbers,omitempty"`
	// Asked counts the questions put to the device. AcceptNumber is the number that
	// they gave to accept with, if no choice had one.
	Asked        int `json:"asked,omitempty"`
	AcceptNumber int `json:"accept_number,omitempty"`
}

// idle reports whether a delivery is in its link's queue, and not being sent.
func (d *Delivery) idle() bool { return d.State == page.Queued && d.Node == 0 && d.Follows == 0 }

// Doubtful reports whether the device may have had some or all of the page.
func Doubtful(d *Delivery) bool { return d.PossibleDuplicate || d.PartsSent > 0 || d.Node != 0 }

// State sums the page up: queued while any target is waiting, else the best
// that any target reached, else how the last one ended.
func (r *Record) State() page.State {
	var best page.State
	isPage := r.Members != nil || slices.ContainsFunc(r.Legs, func(leg Leg) bool { return leg.Response == 0 })
	for i := range r.Legs {
		switch leg := &r.Legs[i]; {
		case leg.Response != 0 && isPage: // a mere question has only its answer's legs
		case leg.State == page.Queued:
			return page.Queued
		case page.Progress(leg.State) >= page.Progress(best):
			best = leg.State
		}
	}
	if r.Members != nil {
		if state := r.Members.Tally.state(); state == page.Queued || page.Progress(state) >= page.Progress(best) {
			return state
		}
	}
	return best
}

// MessageID returns the id by which senders and operators know a row's message.
func MessageID(r *Record) page.ID {
	if r.Member != nil {
		return r.Member.Head
	}
	return r.ID
}
