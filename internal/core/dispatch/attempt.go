package dispatch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// attemptLimit ends an attempt on a link that does not keep its own time limits.
const attemptLimit = 10 * time.Minute

// An attempt is one try at one delivery: claimed in one transaction, sent
// outside any, and settled in another.
type attempt struct {
	slot      record.Slot
	link      *directory.LinkConfig
	node      record.NodeID
	number    int
	claimedAt time.Time
	// pages are the parts still to send, and left the time until the deadline.
	pages []page.Outbound
	left  time.Duration
	// last is set if nothing else was left waiting for the link.
	last bool

	cancel  context.CancelFunc
	results []page.Result
	err     *page.Error
	// settling is set once a transaction has recorded the outcome.
	settling atomic.Bool
}

// send hands the parts to the link in order, and stops at the first it does not take.
func (a *attempt) send(ctx context.Context) {
	// A fault in one link's code must not take the other links down with it.
	defer func() {
		if cause := recover(); cause != nil {
			a.err = &page.Error{Class: page.Unknown, Text: "the link crashed", Err: fmt.Errorf("%v", cause)}
		}
	}()
	for i := range a.pages {
		result, err := a.link.Link.Send(ctx, &a.pages[i])
		if err != nil {
			a.err = page.Classify(err)
			return
		}
		a.results = append(a.results, result)
	}
}

// settle records how attempts at one message went. Its record is read and
// written once, since a group's is large.
func settle(w *work.Tx, attempts ...*attempt) error {
	for _, a := range attempts {
		a.settling.Store(true)
	}
	err := w.Change(attempts[0].slot.Message, func(r *record.Record) {
		for i, a := range attempts {
			if i > 0 {
				record.Advance(r, w.Now, w.Directory)
			}
			settleAttempt(r, a, w.Now)
		}
	})
	if errors.Is(err, page.ErrNotFound) {
		return nil // withdrawn and then erased
	}
	return err
}

func settleAttempt(r *record.Record, a *attempt, now time.Time) {
	index := a.slot.Delivery
	d := record.DeliveryAt(r, index)
	if d.Node != a.node || d.Attempts != a.number {
		// The claim was taken away, as from a node that froze: the record has moved on.
		if a.err == nil && d.Attempts > a.number {
			record.Log(r, record.Event{At: now, Kind: record.EventNote, Delivery: index + 1, Text: "an attempt that was given up had been sent after all"})
		}
		return
	}
	d.Node, d.ClaimedAt = 0, time.Time{}
	d.PartsSent += len(a.results)
	for _, result := range a.results {
		d.Refs, d.OneReceipt = append(d.Refs, result.Refs...), result.OneReceipt
	}
	if a.err == nil {
		takenAttempt(r, index, a, now)
	} else {
		notTakenAttempt(r, index, a.err, now)
	}
}

func takenAttempt(r *record.Record, index int, a *attempt, now time.Time) {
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
	case page.Queued:
		record.Move(r, index, page.Sent, now, strings.Join(notes, "; "))
		if a.link.AckIsDelivery {
			record.Move(r, index, page.Delivered, now, "the link's acknowledgement counts as delivery")
		}
	case page.Cancelled:
		record.Log(r, record.Event{At: now, Kind: record.EventNote, Delivery: index + 1, Text: "it was already leaving, and was sent all the same"})
	}
}

func notTakenAttempt(r *record.Record, index int, err *page.Error, now time.Time) {
	d := &r.Deliveries[index]
	text := err.Text
	if err.Class == page.Unknown {
		d.PossibleDuplicate = true
		text += "; it may have arrived"
	}
	switch {
	case d.State != page.Queued:
		return
	case err.Class == page.Permanent:
		record.Lose(r, index, page.Failed, now, &page.Error{Cause: cmp.Or(err.Cause, page.Rejected), Text: text + record.Doubt(d), Err: err.Err})
		return
	case err.Class == page.Temporary:
		d.Deferrals++
		d.RetryAt = now.Add(backoff(d.Deferrals))
	case err.Class == page.Unknown:
		d.Doubts++
		d.RetryAt = now.Add(backoff(d.Doubts))
	}
	event := record.Event{At: now, Kind: record.EventRetry, Delivery: index + 1, Text: text}
	if err.Err != nil {
		event.Detail = err.Err.Error()
	}
	record.Log(r, event)
}

// release frees a delivery whose attempt will never be settled.
func release(w *work.Tx, claim storage.ClaimedSlot) error {
	return w.Change(claim.Message, func(r *record.Record) {
		d := record.DeliveryAt(r, claim.Delivery)
		if d.Node != claim.Node {
			return
		}
		d.Node, d.ClaimedAt, d.PossibleDuplicate = 0, time.Time{}, true
		record.Log(r, record.Event{At: w.Now, Kind: record.EventRetry, Delivery: claim.Delivery + 1, Text: "the bridge stopped during an attempt; it may have arrived"})
	})
}
