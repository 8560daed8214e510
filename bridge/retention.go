package bridge

import (
	"errors"
	"slices"
	"time"
)

// erasePerTurn keeps each step of the erasing short enough not to be felt.
const erasePerTurn = 64

// eraseOld takes one step through the messages that are past their retention.
func (d *dispatcher) eraseOld(w *work, r *round) error {
	cutoff := w.now.Add(-w.config.Retention)
	ids, err := w.Oldest(r.erasedTo, cutoff, erasePerTurn)
	if err != nil {
		return err
	}
	r.erasedTo = 0
	if len(ids) == erasePerTurn {
		r.erasedTo = ids[len(ids)-1]
	}
	for _, id := range ids {
		record, err := w.Record(id)
		if err == nil && record.overBy(cutoff) {
			r.erasing = r.erasedTo != 0
			err = w.Erase(record)
		}
		if err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
	}
	if r.erasing {
		r.wakeIn(time.Millisecond)
	}
	return nil
}

// overBy reports whether nothing of a message waits, and its page had arrived,
// or been escalated or retried, by the given time.
func (r *Record) overBy(cutoff time.Time) bool {
	return !r.Escalating() && !slices.ContainsFunc(r.Legs, func(leg Leg) bool {
		return leg.State == Queued || leg.Response == 0 && leg.Arrival.After(cutoff)
	})
}
