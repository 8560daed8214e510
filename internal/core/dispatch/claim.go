package dispatch

import (
	"errors"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// claimReady takes as many deliveries as each link has room for.
func (d *Dispatcher) claimReady(w *work.Tx, r *round) error {
	names, err := w.Store.ReadyLinks()
	if err != nil {
		return err
	}
	var paused map[string]bool
	if len(names) > 0 {
		if paused, err = work.PausedLinks(w.Store); err != nil {
			return err
		}
	}
	for _, name := range names {
		if ours, err := ours(w, name, paused[name], r.driving[name]); err != nil {
			return err
		} else if !ours {
			continue
		}
		if err := d.claimFor(w, r, name); err != nil {
			return err
		}
	}
	if !w.Due.IsZero() {
		r.wakeIn(w.Due.Sub(w.Now))
	}
	return nil
}

func (d *Dispatcher) claimFor(w *work.Tx, r *round, link string) error {
	room, retryAt := d.health.room(link, w.Directory.Window(link))
	if !retryAt.IsZero() {
		r.wakeIn(time.Until(retryAt))
	}
	unclaimed, err := d.measureQueue(w, r, link)
	if err != nil || room == 0 {
		return err
	}
	slots, err := w.Store.Ready(link, room)
	if err != nil {
		return err
	}
	before := len(r.claimed)
	for _, own := range byMessage(slots, func(s record.Slot) page.ID { return s.Message }) {
		if err := claimAll(w, own, r); err != nil {
			return err
		}
	}
	for _, a := range r.claimed[before:] {
		a.last = unclaimed == len(slots)
	}
	return nil
}

// ours reports whether this node is to take from a queue: to send, or to reroute
// what waits for a link that no node has.
func ours(w *work.Tx, name string, paused, driving bool) (bool, error) {
	switch {
	case w.Directory.HasQueue(name):
		return !paused && (driving || directory.IsHost(name)), nil
	case directory.IsAdHocHost(name):
		return true, nil
	}
	elsewhere, err := knownElsewhere(w, name)
	return !elsewhere, err
}

// claimAll claims deliveries of one message, whose record it reads and writes once.
func claimAll(w *work.Tx, slots []record.Slot, r *round) error {
	row, err := w.Store.Record(slots[0].Message)
	if err != nil {
		return err
	}
	for _, slot := range slots {
		switch a, err := claim(w, row, slot); {
		case err != nil:
			return err
		case a == nil:
			r.wakeIn(0) // its place is free for the next
		default:
			r.claimed = append(r.claimed, a)
		}
	}
	return w.Save(row)
}

// claim marks a delivery as being sent by this node. It returns nil if the
// delivery turns out to be over, or not to be sendable.
func claim(w *work.Tx, r *record.Record, slot record.Slot) (*attempt, error) {
	record.Advance(r, w.Now, w.Directory)
	d := record.DeliveryAt(r, slot.Delivery)
	if d.State != page.Queued || d.Node != 0 || !d.RetryAt.IsZero() || !d.YieldUntil.IsZero() {
		return nil, nil
	}
	link, l, err := prepare(w, r, slot.Delivery)
	if refusal, ok := errors.AsType[*page.Refusal](err); ok {
		record.Lose(r, slot.Delivery, page.Failed, w.Now, &page.Error{Cause: refusal.Cause, Text: refusal.Text})
		if w.Directory.Link(d.Link) == nil {
			reroute(w, &r.Legs[d.Leg])
		}
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	d.Attempts++
	d.Node, d.ClaimedAt = w.Node, w.Now
	a := &attempt{
		slot: slot, link: link, node: w.Node, number: d.Attempts, claimedAt: w.Now,
		pages: record.Outbounds(r, slot.Delivery, l), left: r.Legs[d.Leg].Deadline.Sub(w.Now),
	}
	return a, nil
}

// reroute gives a leg whose link has gone the devices that it would get today.
func reroute(w *work.Tx, leg *record.Leg) {
	fresh := slices.DeleteFunc(slices.Clone(record.DevicesNow(w.Directory, *leg)), func(device page.Device) bool { return slices.Contains(leg.Devices, device) })
	leg.Devices = slices.Concat(leg.Devices[:leg.Started], fresh, leg.Devices[leg.Started:])
}
