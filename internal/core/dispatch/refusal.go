package dispatch

import (
	"maps"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// When the far side answers no and the link cannot tell whether that is about the page
// or about us, the link counts as down. Its most urgent page probes it, as always; but
// each time that is refused, a few others stand in for it at once. If one of them
// passes and the first is refused again, the fault is the page's, and it fails alone.
const (
	standInsPerProbe = 3
	// maxRefused bounds the pages that are remembered as refused, for each link.
	maxRefused = 256
	// A stand-in may overtake a page in its own line only this soon after that page
	// was refused, so that a link which has simply come back keeps its order.
	overtakeWithin = time.Second
)

// refusals is what one link has refused.
type refusals struct {
	// after holds, for each page, how many attempts had been launched when it was last refused.
	after map[record.Slot]int
	// passed is the sequence of the latest attempt that got through.
	passed int
	// probe is the sequence of the last refused attempt that was no stand-in, which
	// may be followed by so many standIns.
	probe, standIns int
}

func isRefusal(err *page.Error) bool {
	return err != nil && err.Class == page.LinkDown && err.Cause == page.Rejected
}

// note takes an attempt's outcome, and reports whether its page is the one at fault.
func (r *refusals) note(a *attempt, launched int) (pageAtFault bool) {
	before, known := r.after[a.slot]
	delete(r.after, a.slot)
	switch {
	case a.outcome.Err == nil:
		r.passed = max(r.passed, a.sequence)
	case !isRefusal(a.outcome.Err):
		r.standIns = 0
	case known && r.passed > before:
		return true
	default:
		if r.after == nil || len(r.after) >= maxRefused {
			r.after = map[record.Slot]int{}
		}
		if r.after[a.slot] = launched; a.standIn {
			r.standIns--
		} else {
			r.probe, r.standIns = a.sequence, standInsPerProbe
		}
	}
	return false
}

// standIns returns the pages that have not been refused since the probe, those that
// never were first.
func (c *claimer) standIns(link string, room room) ([]record.Slot, error) {
	var refused map[record.Slot]int
	var probe int
	c.dispatcher.health.with(link, func(h *linkHealth) { refused, probe = maps.Clone(h.refusals.after), h.refusals.probe })
	slots, err := c.tx.Store.Ready(link, len(refused)+1)
	if err == nil && room.mayOvertake {
		var behind []record.Slot
		if behind, err = c.tx.Store.Lines(link, len(refused)+1); err == nil {
			behind, err = c.claimable(behind)
		}
		slots = append(slots, behind...)
	}
	slots = slices.DeleteFunc(slots, func(slot record.Slot) bool { return refused[slot] >= probe })
	slices.SortStableFunc(slots, func(a, b record.Slot) int { return refused[a] - refused[b] })
	return slots, err
}

// claimable drops the deliveries that rest, or that another node is sending.
func (c *claimer) claimable(slots []record.Slot) ([]record.Slot, error) {
	err := c.tx.PreloadSlots(slots)
	return slices.DeleteFunc(slots, func(slot record.Slot) bool {
		e, err := c.tx.Edit(slot.Message)
		return err != nil || !record.Ready(e.Delivery(slot.Delivery))
	}), err
}
