package dispatch

import (
	"context"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// missedBeats is how long this node may go without a heartbeat before it must suppose
// that the others could not give one either.
const missedBeats = 3 * upkeepInterval

// upkeep is the sender's once-a-second look at the cluster. It runs between turns,
// so that a claim in the store is always either in flight here or an orphan.
type upkeep struct {
	dispatcher *Dispatcher
	batches    batcher
	links      drivers
	// next is when it is due, and beat when it last got through.
	next, beat time.Time
	// Until doubtUntil, no other node is judged dead.
	doubtUntil time.Time
}

func newUpkeep(d *Dispatcher) upkeep {
	return upkeep{dispatcher: d, batches: d.pagingBatcher(d.work.Transact), links: newDrivers(d)}
}

// living is the nodes that count as alive.
type living struct {
	nodes []record.NodeID
	// all is set just after trouble with the store, which may have kept any of them
	// from a heartbeat, or have lost it, as the promotion of a standby can.
	all bool
}

func (l living) has(node record.NodeID) bool {
	return node != 0 && l.all || slices.Contains(l.nodes, node)
}

func (u *upkeep) runIfDue(ctx context.Context) error {
	began := time.Now()
	if began.Before(u.next) {
		return nil
	}
	d := u.dispatcher
	var orphans []storage.ClaimedSlot
	var links map[string]linkPlace
	err := d.work.Transact(ctx, func(w *work.Tx) (err error) {
		// Errors that go on while our heartbeat gets through must not shield a dead node for good.
		troubled := d.work.Troubled() && time.Since(u.doubtUntil) > missedBeats
		if troubled || !u.beat.IsZero() && time.Since(u.beat) > missedBeats {
			u.doubt()
		}
		orphans, links, err = u.look(w)
		return err
	})
	if err != nil {
		u.doubt()
		return err
	}
	u.beat, u.next = time.Now(), began.Add(upkeepInterval)
	u.links.drive(links)
	if len(orphans) > 0 {
		// What is left over, or fails, is found again by the next upkeep.
		if more, _ := u.batches.run(ctx, func(b *batch) error { return release(b, orphans) }); more {
			u.next = began
		}
	}
	return nil
}

func (u *upkeep) doubt() {
	if !u.dispatcher.store.Serial() {
		u.doubtUntil = time.Now().Add(storage.NodeTimeout)
	}
}

// look gives a heartbeat, and returns the claims that nobody will settle and where each link is to run.
func (u *upkeep) look(w *work.Tx) (orphans []storage.ClaimedSlot, links map[string]linkPlace, err error) {
	if err := w.Store.Heartbeat(); err != nil {
		return nil, nil, err
	}
	// Claims are read first: a node's heartbeat is never later than its claims.
	claims, err := w.Store.Claims()
	if err != nil {
		return nil, nil, err
	}
	alive, err := u.living(w)
	if err == nil {
		err = publishRoster(w, alive)
	}
	if err == nil {
		links, err = u.placeLinks(w, alive)
	}
	f := &u.dispatcher.inFlight
	f.recallAllBut(claims, w.Node)
	// This node's own are orphans if it never started them, because their commit seemed to fail.
	return slices.DeleteFunc(claims, func(c storage.ClaimedSlot) bool {
		return alive.has(c.Node) && (c.Node != w.Node || f.get(c.Slot) != nil)
	}), links, err
}

func (u *upkeep) living(w *work.Tx) (living, error) {
	nodes, err := w.Store.Nodes()
	return living{nodes: nodes, all: time.Now().Before(u.doubtUntil)}, err
}

// release frees as many orphans as there is room for.
func release(b *batch, orphans []storage.ClaimedSlot) error {
	ids := make([]page.ID, len(orphans))
	for i, orphan := range orphans {
		ids[i] = orphan.Message
	}
	return b.each(ids, func(n int, e *record.Editor) { e.Release(orphans[n].Delivery, orphans[n].Node) })
}
