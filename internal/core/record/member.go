package record

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A record is written whole at each step. So that a fact about one of a thousand
// people costs no more than a fact about one of ten, each member of a large group
// gets a row of its own, with its legs, deliveries, responses and events. The head
// keeps the message, the alarm and a tally. Join puts them together for a reader.

// mostInline is the largest group that stays in the head.
const mostInline = 8

// Members is what a head knows of its members' rows.
type Members struct {
	Rows  []IDRange `json:"rows"`
	Tally Tally     `json:"tally"`
	// CallOffs counts how often the page was cancelled or cleared.
	CallOffs int `json:"call_offs,omitempty"`
	// Arrival is when the latest of them was paged, or retried.
	Arrival time.Time `json:"arrival"`
	// AcceptedIn is the row of the first whose answer is yes.
	AcceptedIn page.ID `json:"accepted_in,omitempty"`
}

// An IDRange is a run of rows.
type IDRange struct {
	First page.ID `json:"first"`
	Count int     `json:"count"`
}

// A Member ties a row to its head, which holds the message.
type Member struct {
	Head page.ID `json:"head"`
	// Alarm is set if the page is one, and Step is the escalation that paged this member.
	Alarm bool `json:"alarm,omitempty"`
	Step  int  `json:"step,omitempty"`
	// CallOffs is how many of the head's it has acted on.
	CallOffs int `json:"call_offs,omitempty"`
	// Shares is set if another member has one of its devices too.
	Shares bool `json:"shares,omitempty"`
}

// MemberIDs lists the rows of a head's members, if it has any.
func MemberIDs(head *Record) []page.ID {
	if head.Members == nil {
		return nil
	}
	var ids []page.ID
	for _, run := range head.Members.Rows {
		for n := range run.Count {
			ids = append(ids, run.First+page.ID(n))
		}
	}
	return ids
}

// Enlist notes in a head the id that one of its Opened rows has been given.
func (e *Editor) Enlist(id page.ID) {
	m := e.Row.Members
	if last := len(m.Rows) - 1; last >= 0 && m.Rows[last].First+page.ID(m.Rows[last].Count) == id {
		m.Rows[last].Count++
	} else {
		m.Rows = append(m.Rows, IDRange{First: id, Count: 1})
	}
}

// openLegs opens a leg to each target: in the head, or in rows of their own.
func (e *Editor) openLegs(targets []page.Target, arrival time.Time) {
	r, deadline := e.Row, e.deadline(arrival)
	if len(targets) <= mostInline {
		wave := len(r.Legs)
		for _, target := range targets {
			e.addLeg(Leg{Target: target, Wave: wave, Arrival: arrival, Deadline: deadline})
		}
		return
	}
	if r.Members == nil {
		r.Members = new(Members)
	}
	r.Members.Arrival = arrival
	e.at.Opened += len(targets)
	holders := make(map[page.Device]int, len(targets))
	for _, target := range targets {
		for _, device := range target.Devices {
			holders[device]++
		}
	}
	for _, target := range targets {
		row := &Record{
			Received: e.at.Now, Message: page.Message{Priority: r.Message.Priority},
			Member: &Member{Alarm: r.Alarm != nil, Step: e.step(), CallOffs: r.Members.CallOffs},
		}
		row.Member.Shares = slices.ContainsFunc(target.Devices, func(device page.Device) bool { return holders[device] > 1 })
		member := Edit(row, e, e.at)
		member.addLeg(Leg{Target: target, Arrival: arrival, Deadline: deadline})
		member.advanceLegs()
		member.report()
		e.Opened = append(e.Opened, member)
	}
}

// report brings the head's tally up to date with a member, and says whether it changed.
func (e *Editor) report() bool {
	if e.Head == e {
		return false
	}
	change, before := e.Row.ownTally(), e.counted
	e.counted = change
	change.add(before, -1)
	if e.Row.Member.Step != e.Head.step() {
		change.Standing, change.Undecided = 0, 0
	}
	e.Head.Row.Members.Tally.add(change, 1)
	return change != Tally{}
}

// heedHead acts on a cancel or a clear that has not reached this member yet. So the
// head's commit alone is enough to keep the page from going out.
func (e *Editor) heedHead() {
	if member, head := e.Row.Member, e.Head.Row; member != nil && member.CallOffs != head.Members.CallOffs {
		member.CallOffs = head.Members.CallOffs
		e.callOffLegs(head.Cleared)
	}
}

// TallyIsStale reports whether a head has members that wait long after all must have
// ended, as when one's row was damaged and could not report.
func (e *Editor) TallyIsStale() bool {
	m := e.Row.Members
	return m != nil && m.Tally.Queued > 0 && e.at.Now.After(e.deadline(m.Arrival).Add(e.config().ExpireAfter))
}

// Recount works a head's tally out afresh, from the members that are left.
func (e *Editor) Recount(members []*Editor) {
	e.Row.Members.Tally = Tally{}
	for _, member := range members {
		member.counted = Tally{}
		member.report()
	}
	e.Advance()
}
