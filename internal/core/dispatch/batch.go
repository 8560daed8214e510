package dispatch

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// A transaction of the dispatcher stops taking rows at either of these, and leaves
// the rest to the next. So whatever else needs the store waits for one batch at most.
const (
	batchRows = 256
	batchTime = 25 * time.Millisecond
	// storeRetry is the wait after trouble with the store.
	storeRetry = 500 * time.Millisecond
)

// A batch is the allowance of one transaction.
type batch struct {
	tx         *work.Tx
	quarantine *quarantine
	// alone is set if it is to take one row only.
	alone bool
	left  int
	until time.Time
	taken []page.ID
	// unread is how many rows it failed to preload.
	unread int
	// full is set once it has had to leave something for the next.
	full bool
}

// renew gives a second job in the same transaction an allowance of its own.
func (b *batch) renew() { b.left, b.until = batchRows, time.Time{} }

// hasRoom reports whether it could take another row, and otherwise counts as full.
func (b *batch) hasRoom() bool {
	spent := b.left == 0 || b.tx.Opened() >= batchRows || b.alone && len(b.taken) > 0 || !b.until.IsZero() && time.Now().After(b.until)
	b.full = b.full || spent
	return !spent
}

// admit reports whether there is room for a row, which is not in quarantine.
func (b *batch) admit(id page.ID) bool {
	suspect, barred := b.quarantine.status(id)
	switch {
	case barred:
		return false
	case !b.hasRoom(), suspect && len(b.taken) > 0:
		b.full = true
		return false
	case b.until.IsZero():
		b.until = time.Now().Add(batchTime)
	}
	if b.left, b.alone = b.left-1, b.alone || suspect; len(b.taken) == 0 || b.taken[len(b.taken)-1] != id {
		b.taken = append(b.taken, id)
	}
	return true
}

// preload reads ahead as many rows as there is room for, but none that is under suspicion.
func (b *batch) preload(ids []page.ID) error {
	if b.alone {
		return nil
	}
	if ids = ids[:min(len(ids), b.left)]; b.quarantine.count() > 0 {
		ids = slices.DeleteFunc(slices.Clone(ids), func(id page.ID) bool {
			suspect, _ := b.quarantine.status(id)
			return suspect
		})
	}
	err := b.tx.Preload(ids)
	if err != nil {
		b.unread = len(ids)
	}
	return err
}

// edit returns an admitted row's editor, or nil if the row is gone. What is left of
// a message that is gone is erased.
func (b *batch) edit(id page.ID) (*record.Editor, error) {
	e, err := b.tx.Edit(id)
	if errors.Is(err, work.ErrOrphan) {
		_, err = b.tx.Erase(id)
	}
	if errors.Is(err, page.ErrNotFound) {
		return nil, nil
	}
	return e, err
}

// each edits as many of the rows as there is room for.
func (b *batch) each(ids []page.ID, edit func(n int, e *record.Editor)) error {
	if err := b.preload(ids); err != nil {
		return err
	}
	for n, id := range ids {
		if !b.admit(id) {
			continue
		}
		if e, err := b.edit(id); err != nil {
			return err
		} else if e != nil {
			edit(n, e)
		}
	}
	return nil
}

// A cursor is how far a walk through the rows has got.
type cursor struct {
	Reached page.ID `json:"reached,omitempty"`
	Done    bool    `json:"done,omitempty"`
}

// walk visits the next rows that were received before a time. It waits at one that
// is in quarantine, until that has failed too often.
func (b *batch) walk(from cursor, before time.Time, limit int, visit func(page.ID) error) (cursor, error) {
	ids, err := b.tx.Store.Oldest(from.Reached, before, limit)
	if err == nil {
		err = b.preload(ids)
	}
	if err != nil {
		return from, err
	}
	at := cursor{Reached: from.Reached}
	for _, id := range ids {
		if b.admit(id) {
			if err := visit(id); err != nil && !errors.Is(err, page.ErrNotFound) {
				return from, err
			}
		} else if b.full || !b.quarantine.hopeless(id) {
			return at, nil
		}
		at.Reached = id
	}
	at.Done = len(ids) < limit
	return at, nil
}

// A batcher runs one loop's batches. After one fails it takes rows one at a time
// for a while, to find out whether one of them is the cause.
type batcher struct {
	quarantine *quarantine
	// giveUp, if set, is called for a row that cannot be handled.
	giveUp func(context.Context, page.ID, error)
	// transact is the runner's Transact or UpdateNow.
	transact func(context.Context, func(*work.Tx) error) error
	// suspects is how many rows are still to be taken alone.
	suspects int
}

// pagingBatcher is for the work on which a page depends.
func (d *Dispatcher) pagingBatcher(transact func(context.Context, func(*work.Tx) error) error) batcher {
	return batcher{quarantine: &d.quarantine, giveUp: d.abandon, transact: transact}
}

// tidyingBatcher is for the work that no page should wait or fail for.
func (d *Dispatcher) tidyingBatcher() batcher {
	return batcher{quarantine: new(quarantine), transact: d.work.Transact}
}

// run reports whether the batch left something to do. The error is ErrUnfit, which
// calls for no wait, or trouble with the store.
func (r *batcher) run(ctx context.Context, do func(*batch) error) (more bool, err error) {
	q := r.quarantine
	b := new(batch)
	err = r.transact(ctx, func(w *work.Tx) error {
		b = &batch{tx: w, quarantine: q, alone: r.suspects > 0, left: batchRows}
		return do(b)
	})
	switch {
	case err == nil:
		q.release(b.taken)
		if r.suspects = max(r.suspects-1, 0); !b.full {
			r.suspects = 0
		}
	case ctx.Err() != nil:
	case len(b.taken) > 1 || b.unread > 0:
		r.suspects = len(b.taken) + b.unread
	case len(b.taken) == 1 && q.hold(b.taken[0], err) && r.giveUp != nil:
		r.giveUp(ctx, b.taken[0], err)
	}
	if len(b.taken)+b.unread == 0 && errors.Is(err, storage.ErrUnfit) {
		err = errors.New(err.Error()) // no row is to blame, so to try again at once would spin
	}
	return b.full, err
}

// waitAfter is how long a loop waits after a batch has failed.
func waitAfter(err error) time.Duration {
	if errors.Is(err, storage.ErrUnfit) {
		return 0
	}
	return storeRetry
}
