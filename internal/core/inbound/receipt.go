package inbound

import (
	"context"
	"strconv"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

func (r reporter) Receipt(ctx context.Context, receipt page.Receipt) error {
	if receipt.Token == "" {
		return r.receiptByRef(ctx, receipt)
	}
	return r.work.Update(ctx, func(w *work.Tx) error {
		e, token, err := w.ByToken(r.link, receipt.Token)
		if err != nil {
			return err
		}
		d := e.Delivery(token.Slot.Delivery)
		if repeat := d.State == page.Failed && receipt.State == page.Failed && d.Reason == receipt.Text; !repeat {
			e.Confirm(token.Slot.Delivery, strconv.Itoa(token.Part), len(d.Parts), receipt)
		}
		return nil
	})
}
