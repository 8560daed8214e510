package record

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// The wait before a retry doubles from FirstRetry up to LastRetry, for a link
// that is down and for a page that was deferred alike.
const (
	FirstRetry = time.Second
	LastRetry  = 30 * time.Second
)

// Backoff is the wait after so many failures.
func Backoff(failures int) time.Duration { return min(FirstRetry<<min(failures-1, 8), LastRetry) }

// Claimable reports whether a delivery may be sent now.
func (e *Editor) Claimable(index int) bool {
	e.Advance()
	return Ready(e.Delivery(index))
}

// Ready reports whether a delivery waits for nothing but its turn.
func Ready(d *Delivery) bool { return d.idle() && d.RetryAt.IsZero() && d.YieldUntil.IsZero() }

// Claim marks a delivery as being sent by a node, and returns the attempt's number.
func (e *Editor) Claim(index int, node NodeID) int {
	d := &e.Row.Deliveries[index]
	d.Attempts++
	d.Node, d.ClaimedAt = node, e.at.Now
	number := d.Attempts
	e.Advance()
	return number
}

// Refuse fails a delivery that can never be sent. If its link is gone, the leg gains
// the devices that it would be given today.
func (e *Editor) Refuse(index int, refusal *page.Refusal) {
	e.moveFor(index, page.Failed, &page.Error{Cause: refusal.Cause, Text: refusal.Text})
	if leg := e.LegOf(index); e.at.Directory.Link(e.Row.Deliveries[index].Link) == nil {
		fresh := slices.DeleteFunc(slices.Clone(e.devicesNow(leg)), func(device page.Device) bool { return slices.Contains(leg.Devices, device) })
		leg.Devices = slices.Concat(leg.Devices[:leg.Started], fresh, leg.Devices[leg.Started:])
	}
	e.Advance()
}

// An Outcome is how an attempt went.
type Outcome struct {
	Node   NodeID
	Number int
	// Results are those of the parts that the link took, and Err is why it took no more.
	Results []page.Result
	Err     *page.Error
	// AckIsDelivery is the link's setting.
	AckIsDelivery bool
}

// Settle records an attempt's outcome.
func (e *Editor) Settle(index int, o *Outcome) {
	defer e.Advance()
	d := e.Delivery(index)
	if d.Node != o.Node || d.Attempts != o.Number {
		// The claim was taken away, as from a node that froze: the record has moved on.
		if o.Err == nil && d.Attempts > o.Number {
			e.LogAbout(index, Event{Kind: EventNote, Text: "an attempt that was given up had been sent after all"})
		}
		return
	}
	d.Node, d.ClaimedAt = 0, time.Time{}
	d.PartsSent += len(o.Results)
	for _, result := range o.Results {
		d.Refs, d.OneReceipt = append(d.Refs, result.Refs...), result.OneReceipt
	}
	if o.Err == nil {
		e.taken(index, o)
	} else {
		e.notTaken(index, o.Err)
	}
}

func (e *Editor) taken(index int, o *Outcome) {
	d := &e.Row.Deliveries[index]
	d.SentAt = e.at.Now
	var notes []string
	if d.PossibleDuplicate {
		notes = append(notes, "possible duplicate")
	}
	for _, result := range o.Results {
		if result.Note != "" {
			notes = append(notes, result.Note)
		}
	}
	switch d.State {
	case page.Queued:
		e.move(index, page.Sent, strings.Join(notes, "; "))
		if o.AckIsDelivery {
			e.move(index, page.Delivered, "the link's acknowledgement counts as delivery")
		}
		e.expectReceipt(index)
	case page.Cancelled:
		e.LogAbout(index, Event{Kind: EventNote, Text: "it was already leaving, and was sent all the same"})
	}
}

func (e *Editor) notTaken(index int, err *page.Error) {
	d := &e.Row.Deliveries[index]
	text := err.Text
	if err.Class == page.Unknown {
		d.PossibleDuplicate = true
		text += "; it may have arrived"
	}
	switch {
	case d.State != page.Queued:
		return
	case err.Class == page.Permanent:
		e.moveFor(index, page.Failed, &page.Error{Cause: cmp.Or(err.Cause, page.Rejected), Text: text + d.doubt(), Err: err.Err})
		return
	case err.Class == page.Temporary:
		d.Deferrals++
		d.RetryAt = e.at.Now.Add(Backoff(d.Deferrals))
	case err.Class == page.Unknown:
		d.Doubts++
		d.RetryAt = e.at.Now.Add(Backoff(d.Doubts))
	}
	e.LogAbout(index, Event{Kind: EventRetry, Text: text, Detail: detail(err)})
}

// Release frees a delivery whose attempt on a node will never be settled.
func (e *Editor) Release(index int, node NodeID) {
	if d := e.Delivery(index); d.Node == node {
		d.Node, d.ClaimedAt, d.PossibleDuplicate = 0, time.Time{}, true
		e.LogAbout(index, Event{Kind: EventRetry, Text: "the bridge stopped during an attempt; it may have arrived"})
	}
	e.Advance()
}

// EndRest has a delivery that waits out a retry tried at once.
func (e *Editor) EndRest(index int) {
	e.Delivery(index).RetryAt = time.Time{}
	e.Advance()
}

// Fetched records a polling host's word that it has a delivery, or will not have it.
func (e *Editor) Fetched(index int, rejection string) {
	e.Row.Deliveries[index].Parts = e.PartsForHost(index)
	if rejection != "" {
		e.moveFor(index, page.Failed, &page.Error{Cause: page.Rejected, Text: rejection})
	} else {
		e.Row.Deliveries[index].SentAt = e.at.Now
		e.move(index, page.Sent, "fetched by a poll")
	}
	e.Advance()
}

// Abandon is for a row that the bridge cannot handle. It passes over an alarm's step
// that is due, or else fails what waits, by no rule for legs, since the fault may lie there.
// The sender is told, and an alarm goes on. It reports false if there is nothing to give up.
func (e *Editor) Abandon(cause error) bool {
	r, t := e.Row, e.Row.ownTally()
	stepIsDue := r.Escalating() && r.Alarm != nil && e.whyMoveOn(r.tally()) != ""
	if t.Waiting == 0 && !stepIsDue {
		return false
	}
	why := &page.Error{Cause: page.Unsupported, Text: "the bridge could not handle this message", Err: cause}
	e.Log(Event{Kind: EventNote, Text: why.Text, Detail: detail(why)})
	if stepIsDue {
		e.respond(page.Response{Kind: page.NoticeFailed, From: r.Next.To, Cause: why.Cause, Reason: why.Text})
		r.Alarm.Step++
		e.openWave(r.Next.To, nil, e.at.Now) // which reaches nobody, and so moves on
		e.Advance()
		return true
	}
	ofPage := t.Waiting > t.Responses
	for i := range r.Deliveries {
		r.Deliveries[i].ConfirmBy = time.Time{}
		if d := &r.Deliveries[i]; d.State == page.Queued && (r.Legs[d.Leg].Response == 0) == ofPage {
			e.moveFor(i, page.Failed, &page.Error{Cause: why.Cause, Text: why.Text + d.doubt()})
			d.Node, d.Parts = 0, nil
		}
	}
	for i := range len(r.Legs) {
		if leg := &r.Legs[i]; leg.State == page.Queued && (leg.Response == 0) == ofPage {
			e.loseLeg(i, page.Failed, why.Cause, why.Text)
		}
	}
	e.Advance()
	return true
}
