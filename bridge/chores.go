package bridge

import (
	"slices"
	"sync/atomic"
)

// doChores is the part of a turn that runs once a second.
func (d *dispatcher) doChores(w *work) error {
	d.lanes.forgetIdleHosts()
	for _, chore := range []func(*work) error{d.releaseOrphans, d.measureBacklogs, d.storeActivity} {
		if err := chore(w); err != nil {
			return err
		}
	}
	return nil
}

// releaseOrphans frees the claims of dead nodes, and any of this node's own
// that it never started because their commit seemed to fail.
func (d *dispatcher) releaseOrphans(w *work) error {
	claims, err := w.Claims()
	if err != nil {
		return err
	}
	d.flights.recallAllBut(claims, w.node)
	for _, claim := range claims {
		if !claim.Alive || claim.Node == w.node && !d.flights.has(claim.Slot) {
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
