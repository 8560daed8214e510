package dispatch

import (
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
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

func (f *inFlight) remove(a *attempt) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.bySlot[a.slot] == a {
		delete(f.bySlot, a.slot)
	}
}

func (f *inFlight) has(slot record.Slot) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.bySlot[slot] != nil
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

// Recall stops the attempts at deliveries that have been withdrawn or cancelled.
func (d *Dispatcher) Recall(slots []record.Slot) {
	f := &d.inFlight
	for _, slot := range slots {
		f.mu.Lock()
		if a := f.bySlot[slot]; a != nil {
			a.cancel()
		}
		f.mu.Unlock()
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
			a.cancel()
		}
	}
}
