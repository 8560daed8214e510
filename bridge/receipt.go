package bridge

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"time"
)

// A Receipt is the far side's word on a page that a link sent.
type Receipt struct {
	// Token is the page's Outbound.Token.
	Token string `json:"token,omitempty"`
	// Without one, Refs are the ways to read the far side's id, each to be
	// compared with Result.Refs. A position must always stand for the same
	// reading, such as "as it is" or "hex to decimal", and is empty if that one
	// does not apply. OtherRefs are tried only if none matches. Address, if
	// known, is the device's. Such a receipt may come before Send returns.
	Refs      []string `json:"refs,omitempty"`
	OtherRefs []string `json:"other_refs,omitempty"`
	Address   string   `json:"address,omitempty"`
	// State is Delivered, Read or Failed. Any other only puts Text on the timeline.
	State State `json:"state,omitempty"`
	// Cause and Text explain a failure. Text must not quote the page.
	Cause Cause  `json:"cause,omitempty"`
	Text  string `json:"text,omitempty"`
}

func (r reporter) Receipt(ctx context.Context, receipt Receipt) error {
	if receipt.Token == "" {
		return r.receiptByRef(ctx, receipt)
	}
	return r.update(ctx, func(w *work) error {
		record, index, part, err := w.byToken(r.link, receipt.Token)
		if err != nil {
			return err
		}
		record.confirm(index, strconv.Itoa(part), len(record.Deliveries[index].Parts), receipt, w.now)
		return w.save(record)
	})
}

// confirm applies a receipt for one of the pieces that a delivery travels in.
// Any piece failing fails it, and only all of them arriving deliver it. A
// receipt may overtake the link's own word that the page was sent.
func (r *Record) confirm(index int, piece string, pieces int, receipt Receipt, now time.Time) {
	d := &r.Deliveries[index]
	open := d.State == Queued || d.State == Sent
	switch {
	case receipt.State == Failed && open:
		r.lose(index, Failed, now, &Error{Cause: cmp.Or(receipt.Cause, Rejected), Text: cmp.Or(receipt.Text, "the far side says that it was not delivered")})
	case receipt.State.progress() > Sent.progress() && !d.State.Lost():
		if !slices.Contains(d.Confirmed, piece) {
			d.Confirmed = append(d.Confirmed, piece)
		}
		if len(d.Confirmed) >= pieces && receipt.State.progress() > d.State.progress() {
			r.move(index, receipt.State, now, receipt.Text)
		}
	case receipt.State == Failed || receipt.State.progress() > Sent.progress():
		r.log(Event{At: now, Kind: EventReceipt, Delivery: index + 1, Text: "a late receipt says " + string(receipt.State), Detail: receipt.Text})
	case receipt.Text != "":
		r.log(Event{At: now, Kind: EventReceipt, Delivery: index + 1, Text: receipt.Text})
	}
}
