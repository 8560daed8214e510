package record

import (
	"cmp"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Members of a group may share a device, such as the ward's phone as everyone's
// last resort. The first delivery to it is sent, and the others follow that one.

// leader returns the number of the delivery that one should follow, or 0.
func (r *Record) leader(index int) int {
	d := &r.Deliveries[index]
	leg := &r.Legs[d.Leg]
	for i := range r.Deliveries {
		other := &r.Deliveries[i]
		if other.Device == d.Device && other.Leg != d.Leg && other.Follows == 0 && other.State != page.Cancelled &&
			r.Legs[other.Leg].Wave == leg.Wave && r.Legs[other.Leg].Response == leg.Response {
			return i + 1
		}
	}
	return 0
}

// follow brings followers up to date, and reports whether any changed.
func (e *Editor) follow() (changed bool) {
	r := e.Row
	for i := range r.Deliveries {
		d := &r.Deliveries[i]
		if d.Follows == 0 || d.State.Lost() {
			continue
		}
		leader := &r.Deliveries[d.Follows-1]
		if leader.Unconfirmed && !d.Unconfirmed {
			d.Unconfirmed, changed = true, true
		}
		switch leader.State {
		case d.State:
			continue
		case page.Cancelled:
			// The leader's member was reached another way. This one's was not.
			d.Follows, d.PossibleDuplicate = r.leader(i), Doubtful(leader)
		default:
			e.move(i, leader.State, "shared with "+r.Legs[leader.Leg].Name)
			d.Cause, d.Reason = leader.Cause, leader.Reason
		}
		changed = true
	}
	return changed
}

// MayShare reports whether a delivery's device may be another row's too.
func (e *Editor) MayShare(index int) bool {
	return e.Row.Member != nil && e.Row.Member.Shares && e.Response(index) == nil && e.Delivery(index).PartsSent == 0
}

// Heed takes note of another row's try at the same device, and reports whether that
// settles this delivery, or keeps it waiting.
func (e *Editor) Heed(index int, other *Editor, slot Slot) bool {
	d, leader := e.Delivery(index), other.Delivery(slot.Delivery)
	switch {
	case page.Progress(leader.State) > 0 || leader.State == page.Failed && !other.LegOf(slot.Delivery).Retried:
		d.Leader, d.OneWay = &slot, leader.OneWay
		e.Follow(index, other, slot.Delivery)
	case leader.Node != 0:
		d.RetryAt = e.at.Now.Add(FirstRetry)
	default:
		d.PossibleDuplicate = d.PossibleDuplicate || Doubtful(leader)
		return false
	}
	return true
}

// Lead has a delivery send for all who share its device.
func (e *Editor) Lead(index int) {
	d := e.Delivery(index)
	d.LeadsSince = cmp.Or(d.LeadsSince, e.at.Now)
}

// Follow copies the state of a delivery's leader, which is in another row.
func (e *Editor) Follow(index int, other *Editor, leaderIndex int) {
	d, leader := e.Delivery(index), other.Delivery(leaderIndex)
	if d.State != leader.State && !d.State.Lost() {
		e.move(index, leader.State, "shared with "+other.LegOf(leaderIndex).Name)
		d.Cause, d.Reason, d.ConfirmBy, d.Unconfirmed = leader.Cause, leader.Reason, leader.ConfirmBy, leader.Unconfirmed
	}
	e.Advance()
}
