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
		if err == nil {
			e.Confirm(token.Slot.Delivery, strconv.Itoa(token.Part), len(e.Delivery(token.Slot.Delivery).Parts), receipt)
		}
		return err
	})
}
