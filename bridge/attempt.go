package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"
)

// attemptLimit ends an attempt on a link that does not keep its own time limits.
const attemptLimit = 10 * time.Minute

// An attempt is one try at one delivery: claimed in one transaction, sent
// outside any, and settled in another.
type attempt struct {
	slot      Slot
	link      *LinkConfig
	node      NodeID
	number    int
	claimedAt time.Time
	// pages are the parts still to send, and left the time until the deadline.
	pages []Outbound
	left  time.Duration
	// last is set if nothing else was left waiting for the link.
	last bool

	cancel  context.CancelFunc
	results []Result
	err     *Error
	// settling is set once a transaction has recorded the outcome.
	settling atomic.Bool
}

// send hands the parts to the link in order, and stops at the first it does not take.
func (a *attempt) send(ctx context.Context) {
	// A fault in one link's code must not take the other links down with it.
	defer func() {
		if cause := recover(); cause != nil {
			a.err = &Error{Class: Unknown, Text: "the link crashed", Err: fmt.Errorf("%v", cause)}
		}
	}()
	for i := range a.pages {
		result, err := a.link.Link.Send(ctx, &a.pages[i])
		if err != nil {
			a.err = classify(err)
			return
		}
		a.results = append(a.results, result)
	}
}

// settle records how attempts at one message went. Its record is read and
// written once, since a group's is large.
func (w *work) settle(attempts ...*attempt) error {
	for _, a := range attempts {
		a.settling.Store(true)
	}
	err := w.change(attempts[0].slot.Message, func(r *Record) {
		for i, a := range attempts {
			if i > 0 {
				r.advance(w.now, w.Directory)
			}
			r.settle(a, w.now)
		}
	})
	if errors.Is(err, ErrNotFound) {
		return nil // withdrawn and then erased
	}
	return err
}

func (r *Record) settle(a *attempt, now time.Time) {
	index := a.slot.Delivery
	d := r.delivery(index)
	if d.Node != a.node || d.Attempts != a.number {
		// The claim was taken away, as from a node that froze: the record has moved on.
		if a.err == nil && d.Attempts > a.number {
			r.log(Event{At: now, Kind: EventNote, Delivery: index + 1, Text: "an attempt that was given up had been sent after all"})
		}
		return
	}
	d.Node, d.ClaimedAt = 0, time.Time{}
	d.PartsSent += len(a.results)
	for _, result := range a.results {
		d.Refs, d.OneReceipt = append(d.Refs, result.Refs...), result.OneReceipt
	}
	if a.err == nil {
		r.taken(index, a, now)
	} else {
		r.notTaken(index, a.err, now)
	}
}

func (r *Record) taken(index int, a *attempt, now time.Time) {
	d := &r.Deliveries[index]
	d.SentAt = now
	var notes []string
	if d.PossibleDuplicate {
		notes = append(notes, "possible duplicate")
	}
	for _, result := range a.results {
		if result.Note != "" {
			notes = append(notes, result.Note)
		}
	}
	switch d.State {
	case Queued:
		r.move(index, Sent, now, strings.Join(notes, "; "))
		if a.link.AckIsDelivery {
			r.move(index, Delivered, now, "the link's acknowledgement counts as delivery")
		}
	case Cancelled:
		r.log(Event{At: now, Kind: EventNote, Delivery: index + 1, Text: "it was already leaving, and was sent all the same"})
	}
}

func (r *Record) notTaken(index int, err *Error, now time.Time) {
	d := &r.Deliveries[index]
	text := err.Text
	if err.Class == Unknown {
		d.PossibleDuplicate = true
		text += "; it may have arrived"
	}
	switch {
	case d.State != Queued:
		return
	case err.Class == Permanent:
		r.lose(index, Failed, now, &Error{Cause: cmp.Or(err.Cause, Rejected), Text: text + d.doubt(), Err: err.Err})
		return
	case err.Class == Temporary:
		d.Deferrals++
		d.RetryAt = now.Add(backoff(d.Deferrals))
	case err.Class == Unknown:
		d.Doubts++
		d.RetryAt = now.Add(backoff(d.Doubts))
	}
	event := Event{At: now, Kind: EventRetry, Delivery: index + 1, Text: text}
	if err.Err != nil {
		event.Detail = err.Err.Error()
	}
	r.log(event)
}

// release frees a delivery whose attempt will never be settled.
func (w *work) release(claim ClaimedSlot) error {
	return w.change(claim.Message, func(r *Record) {
		d := r.delivery(claim.Delivery)
		if d.Node != claim.Node {
			return
		}
		d.Node, d.ClaimedAt, d.PossibleDuplicate = 0, time.Time{}, true
		r.log(Event{At: w.now, Kind: EventRetry, Delivery: claim.Delivery + 1, Text: "the bridge stopped during an attempt; it may have arrived"})
	})
}
