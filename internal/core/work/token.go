package work

import (
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// ByToken returns the row that a token names, or ErrNotFound. A link may speak only
// of its own pages.
func (w *Tx) ByToken(link, text string) (*record.Editor, record.Token, error) {
	token, ok := record.ParseToken(text)
	if !ok {
		return nil, token, page.ErrNotFound
	}
	e, err := w.Edit(token.Slot.Message)
	if err == nil && (!token.Genuine(e.Row, e.Head.Row) || e.Delivery(token.Slot.Delivery).Link != link) {
		return nil, token, page.ErrNotFound
	}
	return e, token, err
}

// TokensDevice returns the device that a token's page went to, or ErrNotFound.
func TokensDevice(v storage.View, text string) (page.Device, error) {
	token, ok := record.ParseToken(text)
	if !ok {
		return page.Device{}, page.ErrNotFound
	}
	row, err := v.Record(token.Slot.Message)
	head := row
	if err == nil && row.Member != nil {
		head, err = v.Record(row.Member.Head)
	}
	if err != nil {
		return page.Device{}, err
	}
	if !token.Genuine(row, head) {
		return page.Device{}, page.ErrNotFound
	}
	return row.Deliveries[token.Slot.Delivery].Device, nil
}
