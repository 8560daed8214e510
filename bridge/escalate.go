package bridge

import (
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
)

// maxEscalations is the longest chain.
const maxEscalations = 20

// A NextStep is the escalation that a page is waiting on.
type NextStep struct {
	To string    `json:"to"`
	At time.Time `json:"at"`
	// Wave is the first of the legs whose silence or failure it waits on.
	Wave int `json:"wave,omitempty"`
	// Steps counts the escalations before it.
	Steps int `json:"steps,omitempty"`
	// Refused is set if a refusal has brought At forward.
	Refused bool `json:"refused,omitempty"`
}

// Escalating reports whether a further recipient is to be paged unless
// somebody answers.
func (r *Record) Escalating() bool {
	return r.Next != nil && !slices.ContainsFunc(r.Legs, func(leg Leg) bool { return leg.Accepted })
}

// page opens a leg to each target of a recipient, and arms its escalation.
func (r *Record) page(recipient string, targets []Target, arrival time.Time, d *Directory) {
	next := NextStep{Wave: len(r.Legs)}
	if r.Next != nil {
		next.Steps = r.Next.Steps + 1
	}
	for _, target := range targets {
		r.addLeg(Leg{Target: target, Wave: next.Wave, Arrival: arrival, Deadline: r.deadline(arrival, &d.config)})
	}
	r.Next = nil
	if e := d.escalation(recipient); e != nil && next.Steps < maxEscalations && !r.Aside {
		next.To, next.At = e.To, arrival.Add(e.After)
		r.Next = &next
	}
}

// escalate takes the next step if it is due, and reports whether it did.
func (r *Record) escalate(now time.Time, d *Directory) bool {
	if !r.Escalating() {
		return false
	}
	var why string
	switch {
	case r.Next.Refused:
		why = "the page was turned down"
	case !slices.ContainsFunc(r.Legs[r.Next.Wave:], func(leg Leg) bool { return leg.Response == 0 && !leg.State.Lost() }):
		why = "nobody could be reached"
	case !now.Before(r.Next.At):
		why = "nobody answered in time"
	default:
		return false
	}
	to := r.Next.To
	event := Event{At: now, Kind: EventEscalation, Text: fmt.Sprintf("%s: paging %s", why, to)}
	targets, refusal := d.resolve(to, pass{trusted: true})
	switch {
	case !now.Before(r.deadline(now, &d.config)):
		r.Next, event.Text = nil, fmt.Sprintf("%s, but the sender's deadline has passed: %s is not paged", why, to)
	case refusal != nil:
		r.Next, event.Text = nil, fmt.Sprintf("%s, but %s", why, refusal.Text)
		r.respond(Response{Kind: NoticeFailed, At: now, From: to, Cause: refusal.Cause, Reason: refusal.Text}, &d.config)
	default:
		r.page(to, targets, now, d)
	}
	r.log(event)
	return true
}

// weigh decides what an answer means for the escalation: a refusal brings it
// forward, even after an earlier yes, and any other answer stops it. Only a
// choice takes a refusal back, since words after a no are mostly its reason.
func (r *Record) weigh(leg int, a answer, refusal bool, now time.Time) {
	if r.Next == nil {
		return
	}
	switch l := &r.Legs[leg]; {
	case refusal:
		tookBack := l.Accepted
		l.Accepted, l.Refused = false, true
		r.Next.Refused = r.Escalating() && (tookBack || leg >= r.Next.Wave)
	case a.stops && (!l.Refused || a.choice >= 0):
		if r.Escalating() {
			r.log(Event{At: now, Kind: EventEscalation, Text: fmt.Sprintf("stopped: %s answered", l.Name)})
		}
		l.Accepted, l.Refused = true, false
	}
}

// isRefusal reports whether any of the texts starts with a word of refusal. So
// "No problem" escalates too, which costs a page; the other mistake could cost more.
func (c *Config) isRefusal(texts ...string) bool {
	for _, text := range texts {
		text = plainWords(text)
		if slices.ContainsFunc(c.Refusals, func(word string) bool { return startsWithWord(text, plainWords(word)) }) {
			return true
		}
	}
	return false
}

// startsWithWord allows for quotes or stars before the word, and for its past tense.
func startsWithWord(text, word string) bool {
	before, rest, found := strings.Cut(text, word)
	if !found || word == "" || strings.TrimFunc(before, unicode.IsPunct) != "" {
		return false
	}
	ending := rest[:len(rest)-len(strings.TrimLeftFunc(rest, unicode.IsLetter))]
	return ending == "" || ending == "d" || ending == "ed"
}
