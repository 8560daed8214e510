package bridge

import (
	"errors"
	"slices"
	"strings"
	"time"
)

// claimReady takes as many deliveries as each link has room for.
func (d *dispatcher) claimReady(w *work, r *round) error {
	names, err := w.ReadyLinks()
	if err != nil {
		return err
	}
	var paused map[string]bool
	if len(names) > 0 {
		if paused, err = pausedLinks(w); err != nil {
			return err
		}
	}
	for _, name := range names {
		if ours, err := w.ours(name, paused[name], r.driving[name]); err != nil {
			return err
		} else if !ours {
			continue
		}
		if err := d.claimFor(w, r, name); err != nil {
			return err
		}
	}
	if !w.due.IsZero() {
		r.wakeIn(w.due.Sub(w.now))
	}
	return nil
}

func (d *dispatcher) claimFor(w *work, r *round, link string) error {
	room, retryAt := d.lanes.room(link, w.window(link))
	if !retryAt.IsZero() {
		r.wakeIn(time.Until(retryAt))
	}
	unclaimed, err := d.weigh(w, r, link)
	if err != nil || room == 0 {
		return err
	}
	slots, err := w.Ready(link, room)
	if err != nil {
		return err
	}
	before := len(r.claimed)
	for _, own := range byMessage(slots, func(s Slot) ID { return s.Message }) {
		if err := w.claimAll(own, r); err != nil {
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
func (w *work) ours(name string, paused, driving bool) (bool, error) {
	switch {
	case w.exists(name):
		return !paused && (driving || isHost(name)), nil
	case isHost(name) && !strings.HasPrefix(name, accountPrefix):
		return true, nil
	}
	elsewhere, err := w.knownElsewhere(name)
	return !elsewhere, err
}

// exists reports whether a link, or an account's queue, is still configured.
func (d *Directory) exists(name string) bool {
	account := d.accounts[strings.TrimPrefix(name, accountPrefix)]
	return d.links[name] != nil || isHost(name) && account != nil && (account.Poll || account.Push != nil)
}

// window is how many deliveries to take from a link's queue at once.
func (d *Directory) window(name string) int {
	if link := d.links[name]; link != nil {
		return link.Link.Window()
	}
	if account := d.accounts[strings.TrimPrefix(name, accountPrefix)]; isHost(name) && account != nil && account.Poll {
		return 0
	}
	if isHost(name) {
		return hostWindow
	}
	return timersPerTurn // the link is gone, and claim deals with each
}

// claimAll claims deliveries of one message, whose record it reads and writes once.
func (w *work) claimAll(slots []Slot, r *round) error {
	record, err := w.Record(slots[0].Message)
	if err != nil {
		return err
	}
	for _, slot := range slots {
		switch a, err := w.claim(record, slot); {
		case err != nil:
			return err
		case a == nil:
			r.wakeIn(0) // its place is free for the next
		default:
			r.claimed = append(r.claimed, a)
		}
	}
	return w.save(record)
}

// claim marks a delivery as being sent by this node. It returns nil if the
// delivery turns out to be over, or not to be sendable.
func (w *work) claim(r *Record, slot Slot) (*attempt, error) {
	r.advance(w.now, w.Directory)
	d := r.delivery(slot.Delivery)
	if d.State != Queued || d.Node != 0 || !d.RetryAt.IsZero() || !d.YieldUntil.IsZero() {
		return nil, nil
	}
	link, l, err := w.prepare(r, slot.Delivery)
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		r.lose(slot.Delivery, Failed, w.now, &Error{Cause: refusal.Cause, Text: refusal.Text})
		if w.links[d.Link] == nil {
			w.reroute(&r.Legs[d.Leg])
		}
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	d.Attempts++
	d.Node, d.ClaimedAt = w.node, w.now
	a := &attempt{
		slot: slot, link: link, node: w.node, number: d.Attempts, claimedAt: w.now,
		pages: r.outbound(slot.Delivery, l), left: r.Legs[d.Leg].Deadline.Sub(w.now),
	}
	return a, nil
}

// reroute gives a leg whose link has gone the devices that it would get today.
func (w *work) reroute(leg *Leg) {
	fresh := slices.DeleteFunc(slices.Clone(w.devicesNow(*leg)), func(device Device) bool { return slices.Contains(leg.Devices, device) })
	leg.Devices = slices.Concat(leg.Devices[:leg.Started], fresh, leg.Devices[leg.Started:])
}
