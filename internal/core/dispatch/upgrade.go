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

// upgrade returns once every record has been seen, or ctx has ended. Pages go out
// meanwhile: a timer adopts the alarm that it meets, and a phone's pages are adopted
// before its numbers are used.
func (d *Dispatcher) upgrade(ctx context.Context) {
	batches := d.tidyingBatcher()
	var progress cursor
	for logged, began := time.Now(), time.Now(); ctx.Err() == nil; {
		before := progress
		_, err := batches.run(ctx, func(b *batch) (err error) {
			progress, err = upgradeSome(b)
			return err
		})
		switch {
		case err == nil && progress.Done:
			d.work.SetUpgraded()
			if time.Since(began) >= progressGap {
				d.log.Info("the stored messages are upgraded")
			}
			return
		case time.Since(logged) >= progressGap:
			logged = time.Now()
			if err != nil {
				d.log.Error("upgrading the stored messages has failed, and is tried again", "cause", err)
			} else {
				d.log.Info("upgrading the stored messages", "reached", progress.Reached)
			}
		}
		if err != nil || progress == before {
			pause(ctx, storeRetry)
		} else {
			pause(ctx, tidyingGap)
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
