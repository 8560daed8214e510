package bridge

import (
	"slices"
	"sync/atomic"
)

// doChores is the part of a turn that runs once a second.
func (d *dispatcher) doChores(w *work, r *round) error {
	d.lanes.forgetIdleHosts()
	if err := w.Heartbeat(); err != nil {
		return err
	}
	// Claims are read first: a node's heartbeat is never later than its claims.
	claims, err := w.Claims()
	if err != nil {
		return err
	}
	alive, err := w.Nodes()
	if err != nil {
		return err
	}
	if err := w.publishRoster(alive); err != nil {
		return err
	}
	if err := d.renewLeases(w, r, alive); err != nil {
		return err
	}
	if err := d.releaseOrphans(w, claims, alive); err != nil {
		return err
	}
	if err := d.measureBacklogs(w); err != nil {
		return err
	}
	return d.storeActivity(w)
}

// releaseOrphans frees the claims of dead nodes, and any of this node's own
// that it never started because their commit seemed to fail.
func (d *dispatcher) releaseOrphans(w *work, claims []ClaimedSlot, alive []NodeID) error {
	d.flights.recallAllBut(claims, w.node)
	for _, claim := range claims {
		if !slices.Contains(alive, claim.Node) || claim.Node == w.node && !d.flights.has(claim.Slot) {
			if err := w.release(claim); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *dispatcher) measureBacklogs(w *work) error {
	var full []string
	for name, account := range w.accounts {
		if account.Push == nil && !account.Poll {
			continue
		}
		waiting, err := w.Waiting(accountPrefix+name, account.MaxWaiting)
		if err != nil {
			return err
		}
		if waiting >= account.MaxWaiting {
			full = append(full, name)
		}
	}
	d.backlogs.set(full)
	return nil
}

// A nameSet is a few names that one goroutine replaces while others read.
type nameSet struct{ names atomic.Pointer[[]string] }

func (s *nameSet) set(names []string) { s.names.Store(&names) }

func (s *nameSet) has(name string) bool {
	names := s.names.Load()
	return names != nil && slices.Contains(*names, name)
}
