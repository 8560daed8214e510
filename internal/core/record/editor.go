package record

import (
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A Moment is what holds throughout one transaction.
type Moment struct {
	Now time.Time
	// Skew is how far Now is ahead of the wall clock, by which senders and links go.
	Skew      time.Duration
	Directory *directory.Directory
	// Down reports whether a link is known to take no pages.
	Down func(link string) bool
	// Opened counts the members' rows that have been opened in it.
	Opened int
}

// An Editor applies facts to one row. Each of its methods that does ends by
// calling Advance, so the row is always fit to be saved.
type Editor struct {
	Row *Record
	// Head edits the row that holds the message: this one, unless it is a member's.
	Head *Editor

	// Changed, News and Opened gather what is to be saved, announced and added.
	Changed bool
	News    []Event
	Opened  []*Editor
	// Led lists the deliveries whose followers in other rows have yet to hear of a change.
	Led []int

	at *Moment
	// counted is what the head's tally holds for this member.
	counted Tally
	// accepter names who has just said yes.
	accepter string
	// noEscalation is that of a new record's plan.
	noEscalation bool
}

// Edit returns an editor for a row. A member's needs that of its head; any other takes nil.
func Edit(row *Record, head *Editor, at *Moment) *Editor {
	e := &Editor{Row: row, Head: head, at: at}
	if head == nil {
		e.Head = e
	} else {
		e.counted = row.ownTally()
	}
	return e
}

// New starts the record of a message, with a secret seed. It pages nobody yet.
func New(p *directory.Plan, seed []byte, at *Moment) *Editor {
	e := Edit(&Record{Seed: seed, Received: at.Now, Message: p.Message, Return: p.Back, Aside: p.Aside, Events: make([]Event, 0, 2)}, nil, at)
	e.noEscalation = p.NoEscalation
	page.Shift(&e.Row.Message, at.Skew)
	e.Log(Event{Kind: EventAccepted, Text: p.Remark})
	return e
}

// Page opens the first legs of a new record, and says why they go to those targets.
func (e *Editor) Page(targets []page.Target, why ...string) {
	m, arrival := e.Message(), e.at.Now
	if m.NotBefore.After(arrival) {
		e.hold(targets)
	} else {
		e.explain(why)
		e.raiseAlarm(arrival)
		e.openWave(m.Recipient, targets, arrival)
	}
	if m.Notify.Queued {
		e.respond(page.Response{Kind: page.NoticeQueued, From: m.Recipient})
	}
	e.Advance()
}

// SetAside ends a new record that is sent to nobody, as failed or cancelled.
func (e *Editor) SetAside(state page.State, why string) {
	e.Row.Legs = []Leg{{State: state, Arrival: e.at.Now, Deadline: e.at.Now}}
	e.Log(Event{Kind: EventKind(state), Text: why})
}

// RefuseLate ends a new record whose sender could not be told no at once, and tells it now.
func (e *Editor) RefuseLate(refusal *page.Refusal) {
	e.SetAside(page.Failed, refusal.Text)
	e.respond(page.Response{Kind: page.NoticeFailed, From: e.Message().Recipient, Cause: refusal.Cause, Reason: refusal.Text})
	e.Advance()
}

// Describe gives a new record, which asks about a recipient, its answer.
func (e *Editor) Describe(kind page.ResponseKind, profile page.Profile) {
	e.respond(page.Response{Kind: kind, From: e.Message().Recipient, Profile: &profile})
	e.Advance()
}

// Message returns what the sender submitted.
func (e *Editor) Message() *page.Message { return &e.Head.Row.Message }

// Delivery returns one by index, or a blank if the record has been damaged.
func (e *Editor) Delivery(index int) *Delivery {
	if index < 0 || index >= len(e.Row.Deliveries) {
		return new(Delivery)
	}
	return &e.Row.Deliveries[index]
}

// LegOf returns a delivery's leg.
func (e *Editor) LegOf(index int) *Leg { return &e.Row.Legs[e.Row.Deliveries[index].Leg] }

func (e *Editor) config() *directory.Config { return e.at.Directory.Config() }

// Advance draws the consequences of whatever just happened, and of the time. It is
// the only place where legs start, fail over and end, and where an alarm moves on.
// Calling it again changes nothing.
func (e *Editor) Advance() {
	e.Changed = true
	e.heedHead()
	e.releaseIfDue()
	e.follow()
	for again := true; again; {
		e.advanceLegs()
		again = e.follow() || e.Head == e && e.escalate()
	}
	if e.report() {
		e.Head.Advance()
	}
}

// wall returns a time of the record's by the wall clock, which shifts and forwards go by.
func (e *Editor) wall(t time.Time) time.Time { return t.Add(-e.at.Skew) }

// resolve finds who a recipient is now.
func (e *Editor) resolve(recipient string) (directory.Meaning, *page.Refusal) {
	return e.at.Directory.Resolve(recipient, e.wall(e.at.Now))
}

func (e *Editor) explain(why []string) {
	for _, text := range why {
		e.Log(Event{Kind: EventNote, Text: text})
	}
}

// deadline is when a leg of the page that arrives at the given time expires.
func (e *Editor) deadline(arrival time.Time) time.Time {
	if deadline := e.Message().Deadline; !deadline.IsZero() {
		return deadline
	}
	return arrival.Add(e.config().ExpireAfter)
}

// addLeg opens a leg. The next Advance starts it, once it has arrived.
func (e *Editor) addLeg(leg Leg) {
	leg.State, leg.NextAt = page.Queued, leg.Arrival
	e.Row.Legs = append(e.Row.Legs, leg)
}

// hostPatience is how long a response waits for a host: over a weekend.
const hostPatience = 72 * time.Hour

// respond keeps a response, and queues it for each target of the return path.
func (e *Editor) respond(response page.Response) {
	response.At = e.at.Now
	e.Row.Responses = append(e.Row.Responses, response)
	if e.Message().Origin.Automatic && response.Kind != page.NoticeFailed {
		return
	}
	goodNews := response.Kind == page.NoticeQueued || response.Kind == page.NoticeDelivered || response.Kind == page.NoticeRead
	for _, target := range e.Head.Row.Return {
		leg := Leg{Target: target, Response: len(e.Row.Responses), Arrival: response.At, Yields: goodNews}
		patience := e.config().ExpireAfter
		if directory.IsHost(target.Devices[0].Link) {
			// A program must hear of a message in order, and has a queue to itself.
			patience, leg.Yields = max(patience, hostPatience), false
		}
		leg.Deadline = response.At.Add(patience)
		e.addLeg(leg)
	}
}
