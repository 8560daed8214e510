package dispatch

import (
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/phone"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// prepare finds a delivery's link and fits the text to its device. The error is
// a *Refusal if the delivery can never be sent.
func prepare(w *work.Tx, r *record.Record, index int) (*directory.LinkConfig, fit.Layout, error) {
	d := &r.Deliveries[index]
	link, err := w.Directory.LinkFor(d.Link, work.Aliases(w.Store))
	if err != nil {
		return nil, fit.Layout{}, err
	}
	l, refusal := w.Directory.Layout(d.Device)
	if refusal != nil {
		return nil, l, refusal
	}
	if l.Replies == page.ByAddress {
		if err := phone.Offer(w, r, index); err != nil {
			return nil, l, err
		}
	} else if l.Replies == page.ByToken && record.OffersChoices(r, index) {
		d.FirstChoice = 1
	}
	if d.PartsSent > 0 {
		return link, l, nil
	}
	fitted, refusal := l.Fit(record.DraftFor(r, index, l))
	if refusal != nil {
		return nil, l, refusal
	}
	if fitted.Cut && d.Attempts == 0 {
		record.Log(r, record.Event{At: w.Now, Kind: record.EventNote, Delivery: index + 1, Text: "the text was cut to fit the device"})
	}
	d.Parts = fitted.Parts
	return link, l, nil
}
