package dispatch

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/phone"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A store's migrations change its tables. What an earlier release left in the records
// themselves is brought up to date here, once, and so for a program's own store too.
// A note says how far that has got, so that it goes on after a crash.
const (
	upgradeSpace = "upgrade"
	upgradeKey   = "3"
	progressGap  = 2 * time.Second
)

// upgrade returns once every record has been seen, or ctx has ended. Pages are
// accepted meanwhile, but none is sent: a phone's numbers could be given out twice.
func (d *Dispatcher) upgrade(ctx context.Context) {
	batches := batcher{dispatcher: d, transact: d.work.Transact}
	var progress cursor
	for logged, began := time.Now(), time.Now(); ctx.Err() == nil; {
		before := progress
		_, err := batches.run(ctx, func(b *batch) (err error) {
			progress, err = upgradeSome(b)
			return err
		})
		switch {
		case err == nil && progress.Done:
			if time.Since(began) >= progressGap {
				d.log.Info("the stored messages are upgraded")
			}
			return
		case time.Since(logged) < progressGap:
		case err != nil:
			logged = time.Now()
			d.log.Error("the store cannot be written: nothing is sent until it can", "cause", err)
		default:
			logged = time.Now()
			d.log.Info("upgrading the stored messages: pages are accepted, and sent afterwards", "reached", progress.Reached)
		}
		if err != nil {
			pause(ctx, waitAfter(err))
		} else if progress == before {
			pause(ctx, storeRetry)
		}
	}
}

func upgradeSome(b *batch) (progress cursor, err error) {
	w := b.tx
	if err := w.Store.Lock(upgradeSpace); err != nil {
		return progress, err
	}
	note, err := w.Store.Note(upgradeSpace, upgradeKey)
	if err != nil && !errors.Is(err, page.ErrNotFound) || json.Unmarshal(note.Value, &progress) == nil && progress.Done {
		return progress, err
	}
	progress, err = b.walk(progress, time.Unix(0, math.MaxInt64), batchRows, func(id page.ID) error {
		e, err := w.Edit(id)
		if err != nil {
			return err
		}
		e.Adopt()
		return phone.Adopt(w, e)
	})
	if err != nil {
		return progress, err
	}
	return progress, storage.KeepJSON(w.Store, upgradeSpace, upgradeKey, progress)
}
