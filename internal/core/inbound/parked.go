package inbound

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"math"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// A receipt that gives only the far side's id can overtake the commit that
// records that id. So one that matches nothing is parked and tried again. The
// notes' keys start with the time of the next try.
const (
	parkedSpace = "receipt"
	parkTime    = 10 * time.Minute
	// parkedAtOnce is how many share a transaction.
	parkedAtOnce = 16
	// lookAgain is how soon another node's parked receipts are seen.
	lookAgain = time.Second
	never     = time.Duration(math.MaxInt64)
)

type parkedReceipt struct {
	page.Receipt
	Link  string    `json:"link"`
	Heard time.Time `json:"heard"`
}

func park(w *work.Tx, p parkedReceipt) error {
	next := w.Now.Add(max(10*time.Millisecond, w.Now.Sub(p.Heard)/2))
	return storage.KeepJSON(w.Store, parkedSpace, storage.TimeKey(next)+" "+rand.Text(), p)
}

// Run tries parked receipts again until ctx ends.
func (r *Receiver) Run(ctx context.Context) {
	for ctx.Err() == nil {
		var wait time.Duration
		err := r.work.Update(ctx, func(w *work.Tx) (err error) {
			wait, err = r.retryParked(w)
			return err
		})
		if err != nil {
			wait = lookAgain // the dispatcher reports trouble with the store
		} else if wait == never && !r.work.Store().Serial() {
			wait = lookAgain
		}
		select {
		case <-time.After(wait):
		case <-r.parked:
		case <-ctx.Done():
		}
	}
}

// dueReceipts returns the parked receipts whose time has come, and the wait for the next.
func dueReceipts(w *work.Tx, limit int) ([]page.Note, time.Duration, error) {
	notes, err := w.Store.Notes(parkedSpace, "", limit)
	for i, note := range notes {
		if wait := storage.KeyTime(note.Key).Sub(w.Now); wait > 0 {
			return notes[:i], min(wait, lookAgain), err
		}
	}
	return notes, never, err
}

// retryParked works on one node at a time.
func (r *Receiver) retryParked(w *work.Tx) (wait time.Duration, err error) {
	if notes, wait, err := dueReceipts(w, 1); err != nil || len(notes) == 0 {
		return wait, err
	}
	if err := w.Store.Lock(parkedSpace); err != nil {
		return 0, err
	}
	notes, _, err := dueReceipts(w, parkedAtOnce)
	for _, note := range notes {
		if err == nil {
			err = r.retry(w, note)
		}
	}
	return 0, err
}

func (r *Receiver) retry(w *work.Tx, note page.Note) error {
	var p parkedReceipt
	if err := w.Store.DeleteNote(parkedSpace, note.Key); err != nil || json.Unmarshal(note.Value, &p) != nil {
		return err
	}
	switch matched, err := r.applyReceipt(w, p); {
	case err != nil || matched:
		return err
	case w.Now.Sub(p.Heard) < parkTime:
		return park(w, p)
	}
	r.log.Warn("a receipt matches no page, or more than one", "link", p.Link, "ids", p.Refs)
	return nil
}
