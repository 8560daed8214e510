package dispatch

import (
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// prepare finds a delivery's link and fits the text to its device. The error is
// a *Refusal if the delivery can never be sent.
func (c *claimer) prepare(e *record.Editor, index int) (*directory.LinkConfig, fit.Layout, error) {
	d := e.Delivery(index)
	link, err := c.tx.Directory.LinkFor(d.Link, work.Aliases(c.tx.Store))
	if err != nil {
		return nil, fit.Layout{}, err
	}
	l, refusal := c.tx.Directory.Layout(d.Device)
	if refusal != nil {
		return nil, l, refusal
	}
	d.OneWay = l.Replies == page.NoReplies
	if l.Replies == page.ByAddress {
		if err := c.phones.Offer(e, index); err != nil {
			return nil, l, err
		}
	} else if l.Replies == page.ByToken && e.OffersChoices(index) {
		d.FirstChoice = 1
	}
	if d.PartsSent > 0 {
		return link, l, nil
	}
	fitted, refusal := l.Fit(e.Draft(index, l))
	if refusal != nil {
		return nil, l, refusal
	}
	const illegible = "the device can show none of the text's words"
	if fitted.Illegible && e.HasFallback(index) {
		return nil, l, page.Refuse(page.Unsupported, illegible)
	} else if fitted.Illegible && d.Attempts == 0 {
		e.LogAbout(index, record.Event{Kind: record.EventNote, Text: illegible + ", and there is no other to try"})
	}
	if fitted.Cut && d.Attempts == 0 {
		e.LogAbout(index, record.Event{Kind: record.EventNote, Text: "the text was cut to fit the device"})
	}
	if fitted.NoDialBack && d.Attempts == 0 {
		e.LogAbout(index, record.Event{Kind: record.EventNote, Text: "the dial-back number was left out: the device cannot show it, or has no room"})
	}
	d.Parts = fitted.Parts
	return link, l, nil
}
