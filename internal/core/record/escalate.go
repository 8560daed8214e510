package record

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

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
// somebody accepts.
func (r *Record) Escalating() bool { return r.Next != nil && r.tally().Accepted == 0 }

// raiseAlarm makes a page an alarm if its recipient has an escalation.
func (e *Editor) raiseAlarm(due time.Time) {
	if r := e.Row; !r.Aside && !e.noEscalation && e.at.Directory.Escalation(r.Message.Recipient, e.wall(due)) != nil {
		r.Alarm = &Alarm{Answer: Awaited, At: e.at.Now, Paged: r.Message.Recipient}
	}
}

func (e *Editor) step() int {
	if e.Row.Alarm == nil {
		return 0
	}
	return e.Row.Alarm.Step
}

// openWave pages a recipient, and gives it its time to answer.
func (e *Editor) openWave(recipient string, targets []page.Target, arrival time.Time) {
	if r := e.Row; r.Alarm != nil {
		r.Alarm.Paged, r.Alarm.Wave = recipient, len(r.Legs)
		if r.Members != nil {
			r.Members.Tally.Standing, r.Members.Tally.Undecided = 0, 0
		}
		e.arm(arrival)
	}
	e.openLegs(targets, arrival)
}

// arm starts the wait for an answer. The last step has as long as the one before.
func (e *Editor) arm(from time.Time) {
	r, a := e.Row, e.Row.Alarm
	r.Next = nil
	if next := e.escalation(from); next != nil {
		a.Wait = next.After
		r.Next = &NextStep{To: next.To, At: from.Add(a.Wait), Wave: a.Wave, Steps: a.Step}
	}
	a.Until = from.Add(a.Wait)
}

// escalation returns what follows the latest step, by the configuration in force.
// For a schedule that rests on who was on duty when that step was paged.
func (e *Editor) escalation(paged time.Time) *directory.Escalation {
	d, a, at := e.at.Directory, e.Row.Alarm, e.wall(paged)
	if a.Step >= directory.MaxEscalations {
		return nil
	}
	if d.IsNamed(a.Paged) {
		return d.Escalation(a.Paged, at)
	}
	// A reload may have renamed whoever was paged: count along the chain instead.
	next := d.Escalation(e.Message().Recipient, at)
	for step := 0; step < a.Step && next != nil; step++ {
		next = d.Escalation(next.To, at)
	}
	return next
}

// escalate moves an alarm on, and reports whether that may have opened legs.
func (e *Editor) escalate() bool {
	r := e.Row
	if e.Adopt(); r.Alarm == nil || r.Alarm.Closed {
		return false
	}
	t := r.tally()
	e.weighAcceptances(t.Accepted > 0)
	why := e.whyMoveOn(t)
	if r.Alarm.Answer != Awaited || why == "" {
		return false
	}
	e.takeStep(why)
	return true
}

// Adopt makes an alarm of an escalation that an earlier release left under way.
func (e *Editor) Adopt() {
	r := e.Row
	if r.Alarm != nil || !r.Escalating() {
		return
	}
	r.Alarm, e.Changed = &Alarm{Answer: Awaited, At: r.Received, Step: r.Next.Steps, Wave: r.Next.Wave, Until: r.Next.At}, true
	if r.Next.Wave < len(r.Legs) {
		r.Alarm.Wait = r.Next.At.Sub(r.Legs[r.Next.Wave].Arrival)
	}
	for i := range r.Deliveries {
		l, refusal := e.at.Directory.Layout(r.Deliveries[i].Device)
		r.Deliveries[i].OneWay = refusal == nil && l.Replies == page.NoReplies
	}
}

// weighAcceptances holds the alarm for as long as anybody's answer is yes.
func (e *Editor) weighAcceptances(some bool) {
	r, a := e.Row, e.Row.Alarm
	switch {
	case some && a.Answer != Accepted:
		by := cmp.Or(e.accepter, r.firstAccepter())
		e.setAnswer(Accepted, by, "accepted by "+cmp.Or(by, "a member")+": the escalation stops")
	case !some && a.Answer == Accepted:
		e.setAnswer(Awaited, "", "the acceptance was taken back")
	case some && a.By == "":
		a.By = r.firstAccepter()
	}
	if some && r.Next != nil {
		r.Next.Refused = false
	}
}

func (r *Record) firstAccepter() string {
	if i := slices.IndexFunc(r.Legs, func(leg Leg) bool { return leg.Accepted }); i >= 0 {
		return r.Legs[i].Name
	}
	return ""
}

// whyMoveOn says why the latest step is over, if it is.
func (e *Editor) whyMoveOn(t Tally) string {
	switch r := e.Row; {
	case r.Next != nil && r.Next.Refused, t.Standing > 0 && t.Undecided == 0:
		return "the page was turned down"
	case t.Standing == 0:
		return "nobody could be reached"
	case !e.at.Now.Before(r.Alarm.Until):
		return "nobody answered in time"
	}
	return ""
}

// nextRecipient names whom the next step pages, if anybody.
func (e *Editor) nextRecipient() string {
	r := e.Row
	if next := e.escalation(r.Alarm.Until.Add(-r.Alarm.Wait)); next != nil {
		return next.To
	} else if r.Next != nil {
		return r.Next.To // a reload that drops the step must not drop the alarm
	}
	return ""
}

// takeStep pages the next recipient, or else leaves the alarm unanswered.
func (e *Editor) takeStep(why string) {
	r, now := e.Row, e.at.Now
	to := e.nextRecipient()
	meaning, refusal := e.resolve(to)
	for passed := 0; refusal != nil && passed < directory.MaxEscalations; passed++ {
		further := e.at.Directory.Escalation(to, e.wall(now))
		if further == nil {
			break
		}
		e.Log(Event{Kind: EventNote, Text: to + " is suspended, or leads to nobody, and is passed over"})
		to = further.To
		meaning, refusal = e.resolve(to)
	}
	switch {
	case to == "":
		why += ", and there is nobody further to page"
	case !now.Before(e.deadline(now)):
		why += fmt.Sprintf(", but the sender's deadline has passed: %s is not paged", to)
	case refusal != nil:
		why += ", but " + refusal.Text
		e.respond(page.Response{Kind: page.NoticeFailed, From: to, Cause: refusal.Cause, Reason: refusal.Text})
	default:
		e.Log(Event{Kind: EventEscalation, Text: fmt.Sprintf("%s: paging %s", why, to)})
		r.Alarm.Step++
		e.explain(meaning.Why)
		e.openWave(to, meaning.Targets, now)
		return
	}
	r.Next = nil
	e.setAnswer(Unanswered, "", "unanswered: "+why)
}

func (e *Editor) setAnswer(answer Answer, by, why string) {
	a := e.Row.Alarm
	a.Answer, a.By, a.At = answer, by, e.at.Now
	e.Log(Event{Kind: EventAnswer, Text: why})
}
