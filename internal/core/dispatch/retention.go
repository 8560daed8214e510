package dispatch

import (
	"errors"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// erasePerTurn keeps each step of the erasing short enough not to be felt.
const erasePerTurn = 64

// eraseOld takes one step through the messages that are past their retention.
func (d *Dispatcher) eraseOld(w *work.Tx, r *round) error {
	cutoff := w.Now.Add(-w.Directory.Config().Retention)
	ids, err := w.Store.Oldest(r.erasedTo, cutoff, erasePerTurn)
	if err != nil {
		return err
	}
	r.erasedTo = 0
	if len(ids) == erasePerTurn {
		r.erasedTo = ids[len(ids)-1]
	}
	for _, id := range ids {
		row, err := w.Store.Record(id)
		if err == nil && record.OverBy(row, cutoff) {
			r.erasing = r.erasedTo != 0
			err = w.Store.Erase(row)
		}
		if err != nil && !errors.Is(err, page.ErrNotFound) {
			return err
		}
	}
	if r.erasing {
		r.wakeIn(time.Millisecond)
	}
	return nil
}
