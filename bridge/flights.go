package bridge

import (
	"sync"
	"time"
)

// flights holds this node's attempts, from claim to settlement.
type flights struct {
	mu     sync.Mutex
	bySlot map[Slot]*attempt
}

func (f *flights) add(a *attempt) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.bySlot == nil {
		f.bySlot = map[Slot]*attempt{}
	}
	f.bySlot[a.slot] = a
}

func (f *flights) remove(a *attempt) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.bySlot[a.slot] == a {
		delete(f.bySlot, a.slot)
	}
}

func (f *flights) has(slot Slot) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.bySlot[slot] != nil
}

// sendingSince reports whether an attempt at a device began by the given time
// and has yet to be settled.
func (f *flights) sendingSince(device Device, at time.Time) bool {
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
func (f *flights) recall(slots []Slot) {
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
func (f *flights) recallAllBut(claims []ClaimedSlot, node NodeID) {
	held := map[Slot]bool{}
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
