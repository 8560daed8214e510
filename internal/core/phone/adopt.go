package phone

import (
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// Adopt holds the numbers that an earlier release gave to a row's choices.
func Adopt(w *work.Tx, e *record.Editor) error {
	for i := range e.Row.Deliveries {
		d := &e.Row.Deliveries[i]
		if d.OfferedAt.IsZero() || d.FirstChoice == 0 || d.Numbers > 0 || w.Now.Sub(d.OfferedAt) > remembered(w) {
			continue
		}
		d.Numbers, e.Changed = len(e.Message().Body.Choices), true
		if err := remember(w, d.Address, func(m *memory) { m.Numbers.Hold(d.FirstChoice, d.Numbers, d.OfferedAt.Add(remembered(w))) }); err != nil {
			return err
		}
	}
	return nil
}

// adoptedAtOnce is as far back as an earlier release looked for a phone's numbers.
const adoptedAtOnce = 200

// adoptPagesTo adopts a phone's recent pages, if the upgrade may not have reached them yet.
func adoptPagesTo(w *work.Tx, address string) error {
	if w.Upgraded {
		return nil
	}
	h := History{Tx: w, Address: address}
	slots, err := h.find(record.ChoicesKey(address), adoptedAtOnce)
	if err == nil {
		err = w.Preload(work.RowsOf(slots))
	}
	for _, slot := range slots {
		var e *record.Editor
		if err == nil {
			e, err = h.edit(slot)
		}
		if e != nil {
			err = Adopt(w, e)
		}
	}
	return err
}
