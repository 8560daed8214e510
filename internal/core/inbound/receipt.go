package inbound

import (
	"context"
	"strconv"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

func (r reporter) Receipt(ctx context.Context, receipt page.Receipt) error {
	if receipt.Token == "" {
		return r.receiptByRef(ctx, receipt)
	}
	return r.work.Update(ctx, func(w *work.Tx) error {
		row, index, part, err := w.ByToken(r.link, receipt.Token)
		if err != nil {
			return err
		}
		record.Confirm(row, index, strconv.Itoa(part), len(row.Deliveries[index].Parts), receipt, w.Now)
		return w.Save(row)
	})
}
