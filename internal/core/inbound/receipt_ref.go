package inbound

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

func (r reporter) receiptByRef(ctx context.Context, receipt page.Receipt) error {
	var matched bool
	err := r.work.Update(ctx, func(w *work.Tx) (err error) {
		p := parkedReceipt{Receipt: receipt, Link: r.link, Heard: w.Now}
		if matched, err = r.receiver.applyReceipt(w, p); matched || err != nil {
			return err
		}
		return park(w, p)
	})
	if err == nil && !matched {
		select {
		case r.receiver.parked <- struct{}{}:
		default:
		}
	}
	return err
}

// A candidate is a page that one reading of a receipt's id points to.
type candidate struct {
	editor  *record.Editor
	index   int
	ref     string
	reading int
}

// applyReceipt settles the one page that a receipt can be about, if there is one.
func (r *Receiver) applyReceipt(w *work.Tx, p parkedReceipt) (matched bool, err error) {
	candidates, err := findCandidates(w, p.Link, p.Refs, p.Address)
	if err == nil && len(candidates) == 0 {
		candidates, err = findCandidates(w, p.Link, p.OtherRefs, p.Address)
	} else {
		candidates = r.narrow(p.Link, p.Refs, candidates)
	}
	if err != nil || len(candidates) != 1 {
		return false, err
	}
	c := candidates[0]
	d := c.editor.Delivery(c.index)
	// The page now leaving for that device may turn out to have the same id.
	if w.Now.Sub(p.Heard) < parkTime && !d.SentAt.After(p.Heard) && r.attempts.SendingSince(d.Device, p.Heard) {
		return false, nil
	}
	pieces := len(slices.Compact(slices.Sorted(slices.Values(d.Refs))))
	if d.OneReceipt {
		pieces = 1
	}
	c.editor.Confirm(c.index, c.ref, pieces, p.Receipt)
	return true, nil
}

// findCandidates finds, for each reading, the newest page to the address with that id.
func findCandidates(w *work.Tx, link string, refs []string, address string) ([]candidate, error) {
	var found []candidate
	for reading, ref := range refs {
		if ref == "" || slices.Index(refs, ref) < reading {
			continue
		}
		slots, err := w.Store.Find(link, record.IDKey(ref), time.Unix(0, 0), sameRefLimit)
		if err != nil {
			return nil, err
		}
		for _, slot := range slots {
			e, err := w.Edit(slot.Message)
			if err != nil && !errors.Is(err, page.ErrNotFound) { // else another node has just erased it
				return nil, err
			}
			if err == nil && slot.Delivery < len(e.Row.Deliveries) && sameNumber(e.Delivery(slot.Delivery).Address, address) {
				found = append(found, candidate{editor: e, index: slot.Delivery, ref: ref, reading: reading})
				break
			}
		}
	}
	return found, nil
}

// sameNumber allows for a receipt that gives no number, or leaves off the
// country's code.
func sameNumber(ours, theirs string) bool {
	const subscriberDigits = 7
	if theirs == "" {
		return true
	}
	short, long := strings.TrimLeft(setting.PlainNumber(theirs), "0"), strings.TrimLeft(ours, "0")
	if len(short) > len(long) {
		short, long = long, short
	}
	return short == long || len(short) >= subscriberDigits && strings.HasSuffix(long, short)
}

// sameRefLimit is how many pages that share one id are looked at.
const sameRefLimit = 50

// narrow learns which reading a link's receipts use from those that leave no
// doubt, and applies it to those that do.
func (r *Receiver) narrow(link string, refs []string, candidates []candidate) []candidate {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch reading, known := r.readings[link]; {
	case len(candidates) == 1 && !slices.Contains(refs[candidates[0].reading+1:], candidates[0].ref):
		r.readings[link] = candidates[0].reading
	case len(candidates) > 1 && known && reading < len(refs):
		candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return c.ref != refs[reading] })
	}
	return candidates
}
