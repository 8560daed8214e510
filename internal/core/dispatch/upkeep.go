package dispatch

import (
	"slices"
	"sync/atomic"

	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// upkeep is the part of a turn that runs once a second.
func (d *Dispatcher) upkeep(w *work.Tx, r *round) error {
	d.health.forgetIdleHosts()
	if err := w.Store.Heartbeat(); err != nil {
		return err
	}
	// Claims are read first: a node's heartbeat is never later than its claims.
	claims, err := w.Store.Claims()
	if err != nil {
		return err
	}
	alive, err := w.Store.Nodes()
	if err != nil {
		return err
	}
	if err := publishRoster(w, alive); err != nil {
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
	return d.work.StoreActivity(w)
}

// releaseOrphans frees the claims of dead nodes, and any of this node's own
// that it never started because their commit seemed to fail.
func (d *Dispatcher) releaseOrphans(w *work.Tx, claims []storage.ClaimedSlot, alive []record.NodeID) error {
	d.inFlight.recallAllBut(claims, w.Node)
	for _, claim := range claims {
		if !slices.Contains(alive, claim.Node) || claim.Node == w.Node && !d.inFlight.has(claim.Slot) {
			if err := release(w, claim); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *Dispatcher) measureBacklogs(w *work.Tx) error {
	var full []string
	for name := range w.Directory.Queues() {
		account := w.Directory.QueueAccount(name)
		if account == nil {
			continue
		}
		waiting, err := w.Store.Waiting(name, account.MaxWaiting)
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

// Backlogged reports whether an account's queue is at its limit of waiting responses.
func (d *Dispatcher) Backlogged(queue string) bool { return d.backlogs.has(queue) }
