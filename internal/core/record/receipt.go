package record

import (
	"cmp"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Confirm applies a receipt for one of the pieces that a delivery travels in.
// Any piece failing fails it, and only all of them arriving deliver it. A
// receipt may overtake the link's own word that the page was sent.
func (e *Editor) Confirm(index int, piece string, pieces int, receipt page.Receipt) {
	defer e.Advance()
	d := &e.Row.Deliveries[index]
	open := d.State == page.Queued || d.State == page.Sent
	switch {
	case receipt.State == page.Failed && open:
		e.moveFor(index, page.Failed, &page.Error{Cause: cmp.Or(receipt.Cause, page.Rejected), Text: cmp.Or(receipt.Text, "the far side says that it was not delivered")})
	case page.Progress(receipt.State) > page.Progress(page.Sent) && !d.State.Lost():
		if !slices.Contains(d.Confirmed, piece) {
			d.Confirmed = append(d.Confirmed, piece)
		}
		if len(d.Confirmed) >= pieces && page.Progress(receipt.State) > page.Progress(d.State) {
			e.move(index, receipt.State, receipt.Text)
		}
	case receipt.State == page.Failed || page.Progress(receipt.State) > page.Progress(page.Sent):
		e.LogAbout(index, Event{Kind: EventReceipt, Text: "a late receipt says " + string(receipt.State), Detail: receipt.Text})
	case receipt.Text != "":
		e.LogAbout(index, Event{Kind: EventReceipt, Text: receipt.Text})
	}
}
