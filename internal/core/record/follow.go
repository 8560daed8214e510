package record

import (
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
