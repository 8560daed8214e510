package dispatch

import (
	"context"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// inFlight holds this node's attempts, from claim to settlement.
type inFlight struct {
	mu     sync.Mutex
	bySlot map[record.Slot]*attempt
}

func (f *inFlight) add(a *attempt) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.bySlot == nil {
		f.bySlot = map[record.Slot]*attempt{}
	}
	f.bySlot[a.slot] = a
}

// remove drops the finished attempts, but for the unsettled, which are in the same order.
func (f *inFlight) remove(finished, unsettled []*attempt) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, a := range finished {
		if len(unsettled) > 0 && unsettled[0] == a {
			unsettled = unsettled[1:]
		} else if f.bySlot[a.slot] == a {
			delete(f.bySlot, a.slot)
		}
	}
}

func (f *inFlight) get(slot record.Slot) *attempt {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.bySlot[slot]
}

// JustSent reports whether a link has taken a delivery that is still to be settled.
func (d *Dispatcher) JustSent(slot record.Slot) bool {
	a := d.inFlight.get(slot)
	return a != nil && a.sent.Load()
}

// AwaitSending waits, up to a limit, for the link's word on a page that is leaving for an address.
func (d *Dispatcher) AwaitSending(ctx context.Context, address string, limit time.Duration) {
	var returned chan struct{}
	d.inFlight.mu.Lock()
	for _, a := range d.inFlight.bySlot {
		if a.pages[0].Address == address && !a.sent.Load() {
			returned = a.returned
		}
	}
	d.inFlight.mu.Unlock()
	if returned == nil {
		return
	}
	select {
	case <-returned:
	case <-time.After(limit):
	case <-ctx.Done():
	}
}

// SendingSince reports whether an attempt at a device began by the given time
// and has yet to be settled.
func (d *Dispatcher) SendingSince(device page.Device, at time.Time) bool {
	f := &d.inFlight
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, a := range f.bySlot {
		if !a.settling.Load() && a.link.Name == device.Link && a.pages[0].Address == device.Address && !a.claimedAt.After(at) {
			return true
		}
	}
	return false
}

// recall stops the attempts at deliveries that have been withdrawn or cancelled.
func (f *inFlight) recall(recalls []work.Recall) {
	for _, recall := range recalls {
		if a := f.get(recall.Slot); a != nil && recall.Withdrawn {
			a.withdraw()
		} else if a != nil {
			a.cancel()
		}
	}
}

// recallAllBut stops the attempts that this node no longer has a claim to, as
// when another process has withdrawn or cancelled them.
func (f *inFlight) recallAllBut(claims []storage.ClaimedSlot, node record.NodeID) {
	held := map[record.Slot]bool{}
	for _, claim := range claims {
		held[claim.Slot] = claim.Node == node
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	for slot, a := range f.bySlot {
		if !held[slot] {
			a.withdraw()
		}
	}
}
