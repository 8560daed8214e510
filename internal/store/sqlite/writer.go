package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"math"
	"runtime"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/clock"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// maxBatch bounds how many changes, and so how long a wait, share one commit.
const maxBatch = 256

// longestExpected is the wait for a change that was announced.
const longestExpected = time.Millisecond

// A moderate load leaves short lulls, in which a few records at a time are filed
// without a page having to wait for it. While pages come one by one, the best time
// is straight after a commit.
const (
	loneChanges = 3
	fileAtOnce  = 16
	shortLull   = time.Millisecond
	longLull    = 50 * time.Millisecond
)

var errClosed = errors.New("the store is closed")

// A writer owns SQLite's one writing connection. A sync costs far more than a
// change, so it runs all the changes that are waiting in one transaction.
type writer struct {
	db      *session
	node    record.NodeID
	clock   *clock.Clock
	options engine.Options
	// journal is nil until a transaction reads it.
	journal *journal
	pending commit
	// version changes when another process commits.
	version int64
	// erased is set while an erased message may still be in SQLite's log.
	erased   bool
	scrubbed time.Time

	requests chan *request
	quit     chan struct{}
	stopping sync.Once
	stopped  chan error
}

type request struct {
	change func(storage.Tx) error
	err    error
	done   chan struct{}
}

func newWriter(conn *sql.Conn, steady *clock.Clock, options engine.Options) *writer {
	return &writer{
		db:       &session{conn: conn, prepared: map[string]*sql.Stmt{}, statements: map[string]directStatement{}},
		node:     engine.NewNodeID(),
		clock:    steady,
		options:  options,
		pending:  commit{growth: map[string]int{}, gains: index.Gains{}},
		requests: make(chan *request),
		quit:     make(chan struct{}),
		stopped:  make(chan error, 1),
	}
}

// update heeds ctx only until the change is taken up, so that the caller
// always learns whether it was stored.
func (w *writer) update(ctx context.Context, change func(storage.Tx) error) error {
	return w.submit(ctx, &request{change: change, done: make(chan struct{})})
}

func (w *writer) submit(ctx context.Context, r *request) error {
	select {
	case w.requests <- r:
		<-r.done
		return r.err
	case <-ctx.Done():
		return ctx.Err()
	case <-w.quit:
		return errClosed
	}
}

func (w *writer) run() {
	idle := time.NewTimer(math.MaxInt64)
	defer idle.Stop()
	for {
		wait, all := w.lull()
		idle.Reset(wait)
		select {
		case <-idle.C:
			w.file(all)
		case first := <-w.requests:
			w.commit([]*request{first})
			w.makeRoom()
			w.scrub()
		case <-w.quit:
			if w.journal != nil && len(w.journal.entries) > 0 {
				w.file(true)
			}
			w.stopped <- w.db.close()
			close(w.stopped)
			return
		}
	}
}

func (w *writer) stop() error {
	w.stopping.Do(func() { close(w.quit) })
	return <-w.stopped
}

// commit runs a batch, which grows by whatever arrives meanwhile, and answers it.
func (w *writer) commit(batch []*request) {
	err := w.begin()
	for next := 0; err == nil && next < len(batch); next++ {
		if spoiled := w.apply(batch[next]); spoiled {
			// Its half-made change must go, so the others are made again.
			w.rollBack()
			close(batch[next].done)
			batch, next = append(batch[:next], batch[next+1:]...), -1
			err = w.begin()
		}
		if next == len(batch)-1 && len(batch) < maxBatch {
			batch = w.gather(batch)
		}
	}
	if err == nil {
		err = w.end()
	}
	if err != nil {
		w.rollBack()
	}
	for _, r := range batch {
		if err != nil {
			r.err = err
		}
		close(r.done)
	}
}

// gather adds a waiting request to a batch. Before it settles for none it lets
// other goroutines run, since those that are about to ask can share the sync.
func (w *writer) gather(batch []*request) []*request {
	if w.pending.expecting {
		w.pending.expecting = false
		select {
		case r := <-w.requests:
			return append(batch, r)
		case <-time.After(longestExpected):
		}
	}
	for yielded := false; ; yielded = true {
		select {
		case r := <-w.requests:
			return append(batch, r)
		default:
		}
		if yielded {
			return batch
		}
		runtime.Gosched()
	}
}

func (w *writer) begin() error {
	clear(w.pending.growth)
	clear(w.pending.gains)
	w.pending.erased, w.pending.heartbeat, w.pending.expecting = false, false, false
	if err := w.db.exec(`BEGIN IMMEDIATE`); err != nil {
		return err
	}
	before := w.version
	if _, err := one(w.db, into(&w.version), `PRAGMA data_version`); err != nil || w.version == before && w.journal != nil {
		return err
	}
	if err := loadClock(w.db, w.clock); err != nil {
		return err
	}
	return w.openJournal()
}

// end writes what the changes have left to it, and commits.
func (w *writer) end() error {
	t := w.tx()
	if err := t.appendJournal(); err != nil {
		return err
	}
	if err := t.storeGrowth(); err != nil {
		return err
	}
	if err := t.storeGains(); err != nil {
		return err
	}
	setting, err := t.saveClock(w.clock)
	if err != nil {
		return err
	}
	if err := w.db.exec(`COMMIT`); err != nil {
		return markUnsure(err)
	}
	w.clock.Follow(setting)
	w.erased = w.erased || w.pending.erased
	return nil
}

func (w *writer) tx() *tx {
	return &tx{db: w.db, journal: w.journal, commit: &w.pending, now: w.now(), skew: w.clock.Skew(), node: w.node, stored: map[page.ID]index.Rows{}}
}

// file moves the journal's finished records to the tables, or all of them. If
// that fails they stay where they are, as safe as before.
func (w *writer) file(all bool) { w.commit([]*request{filing(all)}) }

func filing(all bool) *request {
	return &request{change: func(t storage.Tx) error { return t.(*tx).file(all) }, done: make(chan struct{})}
}

// makeRoom files before the journal is full. The senders that have just been
// answered keep the other cores busy meanwhile, as they could not within their commit.
func (w *writer) makeRoom() {
	j := w.journal
	if j == nil {
		return
	}
	if all := len(j.entries)-j.finished >= journalWaiting*3/4; all || j.finished >= journalRecords*3/4 {
		w.file(all)
	}
}

// lull returns how long the writer must be idle before it files, and what.
func (w *writer) lull() (wait time.Duration, all bool) {
	switch j := w.journal; {
	case j == nil:
	case j.finished >= fileAtOnce && j.lastChanged <= loneChanges:
		return 0, false
	case j.finished >= fileAtOnce && j.lastChanged < fileAtOnce:
		return shortLull, false
	case len(j.entries) > 0:
		return longLull, true
	}
	return math.MaxInt64, false
}

// apply runs one change, and reports whether it failed after touching the transaction.
func (w *writer) apply(r *request) (spoiled bool) {
	w.db.dirty = false
	err := engine.Guard(r.change, w.tx())
	if err == nil {
		err = w.db.failed
	}
	r.err = markUnfit(err)
	// A panic may have come in the middle of a change to the journal's mirror.
	return err != nil && (w.db.dirty || errors.Is(err, storage.ErrUnfit))
}

// rollBack also drops the journal's mirror, which is ahead of the table.
func (w *writer) rollBack() {
	w.db.rollBack()
	w.journal = nil
}
