package phone

import (
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// An Offerer prepares, in one transaction, what is about to go to phones.
type Offerer struct {
	tx *work.Tx
	// anyOptOuts, once known, spares each page a look-up while no phone has opted out.
	anyOptOuts *bool
}

// NewOfferer returns one for a transaction.
func NewOfferer(w *work.Tx) *Offerer { return &Offerer{tx: w} }

func (o *Offerer) mayBeOptedOut() (bool, error) {
	if o.anyOptOuts == nil {
		some, err := OptOuts(o.tx.Store, "", 1)
		if err != nil {
			return false, err
		}
		o.anyOptOuts = new(len(some) > 0)
	}
	return *o.anyOptOuts, nil
}

// Preload reads at once what Offer will need for deliveries to phones.
func (o *Offerer) Preload(slots []record.Slot) error {
	optOuts, err := o.mayBeOptedOut()
	if err != nil {
		return err
	}
	var wants storage.Wants
	for _, slot := range slots {
		e, err := o.tx.Edit(slot.Message)
		if err != nil || slot.Delivery >= len(e.Row.Deliveries) {
			continue // which the claim deals with
		}
		d := e.Delivery(slot.Delivery)
		if optOuts {
			wants.Notes = append(wants.Notes, storage.NoteKey{Space: optOutSpace, Key: strings.ToLower(d.Address)})
		}
		if d.OfferedAt.IsZero() && e.OffersChoices(slot.Delivery) {
			preloadMemories(&wants, d.Address)
		}
	}
	return o.tx.Store.Preload(wants)
}

// Offer notes that a delivery is going to a phone, and numbers its choices. The
// error is a *Refusal if the phone has opted out.
func (o *Offerer) Offer(e *record.Editor, index int) error {
	d := e.Delivery(index)
	// A phone that has just opted out is still told so.
	out, err := o.mayBeOptedOut()
	if out = out && (!e.Row.Aside || e.Row.About != nil); out {
		out, err = optedOut(o.tx.Store, d.Address)
	}
	switch {
	case out:
		return page.Refuse(page.OptedOut, "%s has sent STOP, and gets no pages until it sends START", d.Address)
	case err != nil || !d.OfferedAt.IsZero():
		return err
	}
	if d.OfferedAt = o.tx.Now; e.OffersChoices(index) {
		d.Numbers = len(e.Message().Body.Choices)
		d.FirstChoice, err = takeNumbers(o.tx, d.Address, d.Numbers)
	}
	return err
}
