package dispatch

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// A quarantine keeps a row that fails its transaction away from the others. Trouble
// with the store is retried for as long as it lasts; only ErrUnfit ends a message.
type quarantine struct {
	mu   sync.Mutex
	rows map[page.ID]suspect
	// size spares the lock while it is empty, as it nearly always is.
	size atomic.Int32
}

type suspect struct {
	// Of its failures, unfit were with ErrUnfit. It is left alone until a time.
	failures, unfit int
	until           time.Time
}

const (
	// unfitTries is how often an unfit row is tried alone before its message fails.
	unfitTries = 2
	// patience is how often any row may fail before a walk goes on without it.
	patience = 5
)

func (q *quarantine) count() int { return int(q.size.Load()) }

func (q *quarantine) status(id page.ID) (suspect, barred bool) {
	if q.count() == 0 {
		return false, false
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	s, suspect := q.rows[id]
	return suspect, time.Now().Before(s.until)
}

func (q *quarantine) hopeless(id page.ID) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.rows[id].unfit >= unfitTries || q.rows[id].failures >= patience
}

// hold notes that a row has failed alone, and reports whether to give it up.
func (q *quarantine) hold(id page.ID, err error) (giveUp bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	maps.DeleteFunc(q.rows, func(_ page.ID, s suspect) bool { return time.Since(s.until) > record.LastRetry })
	s, wait := q.rows[id], record.FirstRetry
	if s.failures++; errors.Is(err, storage.ErrUnfit) {
		s.unfit++
		if giveUp, wait = s.unfit >= unfitTries, 0; giveUp {
			wait = record.Backoff(s.unfit) // in case it cannot even be failed
		}
	}
	if s.until = time.Now().Add(wait); q.rows == nil {
		q.rows = map[page.ID]suspect{}
	}
	q.rows[id] = s
	q.size.Store(int32(len(q.rows)))
	return giveUp
}

func (q *quarantine) release(ids []page.ID) {
	if q.count() == 0 {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, id := range ids {
		delete(q.rows, id)
	}
	q.size.Store(int32(len(q.rows)))
}

// abandon fails a message that cannot be handled, so that its sender is told.
func (d *Dispatcher) abandon(ctx context.Context, id page.ID, cause error) {
	var message page.ID
	var changed bool
	err := d.work.UpdateNow(ctx, func(w *work.Tx) error {
		e, err := w.Edit(id)
		if err == nil {
			message, changed = e.Head.Row.ID, e.Abandon(cause)
		}
		return err
	})
	if err != nil || !changed {
		d.log.Error("a message cannot be handled, and is passed over for now", "message", cmp.Or(message, id), "cause", errors.Join(cause, err))
		return
	}
	d.log.Error("a message cannot be handled, and has failed", "message", message, "cause", cause)
	d.quarantine.release([]page.ID{id})
	d.Wake() // the sender may have looked while the row was still barred
}
