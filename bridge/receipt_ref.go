package bridge

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"slices"
	"strings"
	"time"
)

// A receipt that gives only the far side's id can overtake the commit that
// records that id. So one that matches nothing is parked and tried again. The
// notes' keys start with the time of the next try.
const (
	parkedSpace = "receipt"
	parkTime    = 10 * time.Minute
	// sameRefLimit is how many pages that share one id are looked at.
	sameRefLimit = 50
)

type parkedReceipt struct {
	Receipt
	Link  string    `json:"link"`
	Heard time.Time `json:"heard"`
}

func (r reporter) receiptByRef(ctx context.Context, receipt Receipt) error {
	var matched bool
	err := r.update(ctx, func(w *work) (err error) {
		p := parkedReceipt{Receipt: receipt, Link: r.link, Heard: w.now}
		if matched, err = r.applyReceipt(w, p); matched || err != nil {
			return err
		}
		return w.park(p)
	})
	if err == nil && !matched {
		r.parked.Store(true)
		r.nudge()
	}
	return err
}

func (w *work) park(p parkedReceipt) error {
	next := w.now.Add(max(10*time.Millisecond, w.now.Sub(p.Heard)/2))
	return keepJSON(w, parkedSpace, timeKey(next)+" "+rand.Text(), p)
}

// dueReceipts returns the parked receipts whose time has come.
func (d *dispatcher) dueReceipts(w *work, r *round, limit int) ([]Note, error) {
	notes, err := w.Notes(parkedSpace, "", limit)
	if len(notes) > 0 {
		d.parked.Store(true)
	}
	for i, note := range notes {
		if next := keyTime(note.Key); next.After(w.now) {
			r.wakeIn(next.Sub(w.now))
			return notes[:i], err
		}
	}
	return notes, err
}

// retryReceipts tries them again, on one node at a time.
func (d *dispatcher) retryReceipts(w *work, r *round) error {
	if notes, err := d.dueReceipts(w, r, 1); err != nil || len(notes) == 0 {
		return err
	}
	if err := w.Lock(parkedSpace); err != nil {
		return err
	}
	notes, err := d.dueReceipts(w, r, timersPerTurn)
	if err != nil {
		return err
	}
	for _, note := range notes {
		var p parkedReceipt
		if err := w.DeleteNote(parkedSpace, note.Key); err != nil || json.Unmarshal(note.Value, &p) != nil {
			return err
		}
		matched, err := d.applyReceipt(w, p)
		if err == nil && !matched && w.now.Sub(p.Heard) < parkTime {
			err = w.park(p)
		} else if err == nil && !matched {
			d.log.Warn("a receipt matches no page, or more than one", "link", p.Link, "ids", p.Refs)
		}
		if err != nil {
			return err
		}
		r.wakeIn(0)
	}
	return nil
}

// A candidate is a page that one reading of a receipt's id points to.
type candidate struct {
	shown
	ref     string
	reading int
}

// applyReceipt settles the one page that a receipt can be about, if there is one.
func (b *Bridge) applyReceipt(w *work, p parkedReceipt) (matched bool, err error) {
	candidates, err := w.candidates(p.Link, p.Refs, p.Address)
	if err == nil && len(candidates) == 0 {
		candidates, err = w.candidates(p.Link, p.OtherRefs, p.Address)
	} else {
		candidates = b.narrow(p.Link, p.Refs, candidates)
	}
	if err != nil || len(candidates) != 1 {
		return false, err
	}
	c := candidates[0]
	d := c.delivery()
	// The page now leaving for that device may turn out to have the same id.
	if w.now.Sub(p.Heard) < parkTime && !d.SentAt.After(p.Heard) && b.flights.sendingSince(d.Device, p.Heard) {
		return false, nil
	}
	pieces := len(slices.Compact(slices.Sorted(slices.Values(d.Refs))))
	if d.OneReceipt {
		pieces = 1
	}
	c.confirm(c.index, c.ref, pieces, p.Receipt, w.now)
	return true, w.save(c.Record)
}

// candidates finds, for each reading, the newest page to the address with that id.
func (w *work) candidates(link string, refs []string, address string) ([]candidate, error) {
	var found []candidate
	loaded := map[ID]*Record{}
	for reading, ref := range refs {
		if ref == "" || slices.Index(refs, ref) < reading {
			continue
		}
		pages, err := w.found(link, idKey(ref), time.Unix(0, 0), sameRefLimit, loaded)
		if err != nil {
			return nil, err
		}
		if i := slices.IndexFunc(pages, func(s shown) bool { return sameNumber(s.delivery().Address, address) }); i >= 0 {
			found = append(found, candidate{shown: pages[i], ref: ref, reading: reading})
		}
	}
	return found, nil
}

// narrow learns which reading a link's receipts use from those that leave no
// doubt, and applies it to those that do.
func (b *Bridge) narrow(link string, refs []string, candidates []candidate) []candidate {
	b.lanes.with(link, func(l *lane) {
		switch {
		case len(candidates) == 1 && !slices.Contains(refs[candidates[0].reading+1:], candidates[0].ref):
			l.reading = candidates[0].reading + 1
		case len(candidates) > 1 && l.reading > 0 && l.reading <= len(refs):
			candidates = slices.DeleteFunc(candidates, func(c candidate) bool { return c.ref != refs[l.reading-1] })
		}
	})
	return candidates
}

// sameNumber allows for a receipt that gives no number, or leaves off the
// country's code.
func sameNumber(ours, theirs string) bool {
	const subscriberDigits = 7
	if theirs == "" {
		return true
	}
	short, long := strings.TrimLeft(plainNumber(theirs), "0"), strings.TrimLeft(ours, "0")
	if len(short) > len(long) {
		short, long = long, short
	}
	return short == long || len(short) >= subscriberDigits && strings.HasSuffix(long, short)
}
