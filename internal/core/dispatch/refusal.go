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
	// lookAhead is how far into the queue a stand-in is looked for: past the largest group.
	lookAhead = 2048
	// maxRefused bounds the pages that are remembered as refused, for each link.
	maxRefused = 2 * lookAhead
	// A stand-in may overtake a page in its own line only this soon after that page
	// was refused, so that a link which has simply come back keeps its order.
	overtakeWithin = time.Second
)

// refusals is what one link has refused.
type refusals struct {
	pages map[record.Slot]refusal
	// passed is the sequence of the latest attempt that got through.
	passed int
	// probe is the sequence of the last refused attempt that was no stand-in, which
	// may be followed by so many standIns.
	probe, standIns int
}

// A refusal is a page's message, and how many attempts had been launched when it was last refused.
type refusal struct {
	message page.ID
	after   int
}

func isRefusal(err *page.Error) bool {
	return err != nil && err.Class == page.LinkDown && err.Cause == page.Rejected
}

// note takes an attempt's outcome, and reports whether its page is the one at fault.
func (r *refusals) note(a *attempt, launched int) (pageAtFault bool) {
	before, known := r.pages[a.slot]
	delete(r.pages, a.slot)
	switch {
	case a.outcome.Err == nil:
		r.passed = max(r.passed, a.sequence)
	case !isRefusal(a.outcome.Err):
		r.standIns = 0
	case known && r.passed > before.after:
		return true
	default:
		if r.pages == nil {
			r.pages = map[record.Slot]refusal{}
		}
		if len(r.pages) >= maxRefused {
			maps.DeleteFunc(r.pages, func(_ record.Slot, old refusal) bool { return old.after <= launched-lookAhead })
		}
		if r.pages[a.slot] = (refusal{a.pages[0].ID, launched}); a.standIn {
			r.standIns--
		} else {
			r.probe, r.standIns = a.sequence, standInsPerProbe
		}
	}
	return false
}

// standIn picks the page most likely to pass, if any is left to try.
func (c *claimer) standIn(link string, room room) ([]record.Slot, error) {
	var r refusals
	c.dispatcher.health.with(link, func(h *linkHealth) { r, r.pages = h.refusals, maps.Clone(h.refusals.pages) })
	slots, err := c.tx.Store.Ready(link, lookAhead)
	// Every other stand-in comes from the back, since many that are refused may stand together.
	if r.standIns%2 == 0 {
		slices.Reverse(slots)
	}
	if err == nil && room.mayOvertake {
		var behind []record.Slot
		behind, err = c.tx.Store.Lines(link, min(len(r.pages)+1, batchRows))
		slots = append(slots, behind...)
	}
	if err != nil {
		return nil, err
	}
	slots = slices.DeleteFunc(slots, func(slot record.Slot) bool { return r.pages[slot].after >= r.probe })
	slices.SortStableFunc(slots, func(a, b record.Slot) int { return r.pages[a].after - r.pages[b].after })
	return c.ofAnotherMessage(slots, r.pages), nil
}

// ofAnotherMessage returns the first ready slot of a message that has had no page
// refused, or else the first ready slot.
func (c *claimer) ofAnotherMessage(slots []record.Slot, refused map[record.Slot]refusal) (choice []record.Slot) {
	messages, passedOver := map[page.ID]bool{}, map[page.ID]bool{}
	for _, r := range refused {
		messages[r.message] = true
	}
	for _, slot := range slots {
		if _, known := refused[slot]; passedOver[slot.Message] || known && choice != nil {
			continue
		}
		e, err := c.tx.Edit(slot.Message)
		if err != nil || !record.Ready(e.Delivery(slot.Delivery)) {
			continue
		}
		if !messages[e.Head.Row.ID] {
			return []record.Slot{slot}
		}
		if choice == nil {
			choice = []record.Slot{slot}
		}
		for _, member := range record.MemberIDs(e.Head.Row) {
			passedOver[member] = true
		}
	}
	return choice
}
