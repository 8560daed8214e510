package work

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A Runner runs transactions on a store.
type Runner struct {
	store              storage.Store
	log                *slog.Logger
	directory          atomic.Pointer[directory.Directory]
	watcher            Watcher
	down               func(link string) bool
	activity           activity
	observe            func(Observation)
	unsure             unsureCommits
	troubled, upgraded atomic.Bool
	// A store that is not Serial runs transactions side by side. Of those, places
	// bounds the ordinary ones, and urgent and routine share commits among senders.
	places          chan struct{}
	urgent, routine admissions
	// scan is held by the one search that is scanning.
	scan chan struct{}
}

// A Watcher is the dispatcher, as transactions see it.
type Watcher interface {
	// Wake says that there may be something to send.
	Wake()
	// Summon is Wake, and reports whether the dispatcher was idle, and so comes at once.
	Summon() bool
	// Committed follows each transaction that changed a row.
	Committed(Effects)
	// Down reports whether a link is known to take no pages.
	Down(link string) bool
}

// ordinaryAtOnce leaves connections for the dispatcher and for new pages, however
// many receipts and replies wait.
const ordinaryAtOnce = 6

// NewRunner returns a runner. Call Watch before it is used.
func NewRunner(store storage.Store, d *directory.Directory, log *slog.Logger) *Runner {
	r := &Runner{store: store, log: log, observe: func(Observation) {}, places: make(chan struct{}, ordinaryAtOnce)}
	r.scan = make(chan struct{}, 1)
	r.directory.Store(d)
	return r
}

// Watch names who hears of changes.
func (r *Runner) Watch(watcher Watcher) { r.watcher, r.down = watcher, watcher.Down }

// Observe has one more function called with each event once it is durable.
func (r *Runner) Observe(observe func(Observation)) {
	earlier := r.observe
	r.observe = func(o Observation) {
		earlier(o)
		observe(o)
	}
}

// Store returns the store.
func (r *Runner) Store() storage.Store { return r.store }

// Directory returns the directory in force.
func (r *Runner) Directory() *directory.Directory { return r.directory.Load() }

// Reload puts another directory in force.
func (r *Runner) Reload(d *directory.Directory) { r.directory.Store(d) }

// SetUpgraded says that no record is left as an earlier release stored it.
func (r *Runner) SetUpgraded() { r.upgraded.Store(true) }

// Troubled reports whether the store has failed a transaction since this was last asked.
func (r *Runner) Troubled() bool { return r.troubled.Swap(false) }

// Update runs a transaction and has the dispatcher look at what it changed.
func (r *Runner) Update(ctx context.Context, do func(*Tx) error) error {
	if !r.store.Serial() {
		select {
		case r.places <- struct{}{}:
			defer func() { <-r.places }()
		case <-time.After(longestWait):
			return errBusy
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return r.UpdateNow(ctx, do)
}

// UpdateNow is Update for the few that wait behind no other.
func (r *Runner) UpdateNow(ctx context.Context, do func(*Tx) error) error {
	return r.transact(ctx, do, true)
}

// Transact is for the dispatcher's own turns, which need not wake it.
func (r *Runner) Transact(ctx context.Context, do func(*Tx) error) error {
	return r.transact(ctx, do, false)
}

// transact runs a transaction, and acts on its changes once they are durable.
func (r *Runner) transact(ctx context.Context, do func(*Tx) error, wake bool) error {
	var w *Tx
	err := r.store.Update(ctx, func(tx storage.Tx) (err error) {
		// A fault that one record brings out must not stop the process.
		defer func() {
			if cause := recover(); cause != nil {
				r.log.Error("internal error", "cause", cause, "stack", string(debug.Stack()))
				err = fmt.Errorf("%w: internal error: %v", storage.ErrUnfit, cause)
			}
		}()
		w = r.begin(tx)
		if err = do(w); err == nil {
			err = w.Flush()
		}
		// Now, so that the dispatcher's claim can share this commit and its sync.
		if wake && w.serial && w.effects.Changed && r.watcher.Summon() {
			if shared, ok := tx.(storage.SharedTx); ok {
				shared.ExpectNext()
			}
		}
		return err
	})
	if _, refused := errors.AsType[*page.Refusal](err); err != nil && !refused && ctx.Err() == nil && !errors.Is(err, page.ErrNotFound) && !errors.Is(err, storage.ErrUnfit) {
		r.troubled.Store(true)
	}
	if w != nil {
		r.unsure.note(w, err)
	}
	if err != nil || !w.effects.Changed {
		return err
	}
	r.watcher.Committed(w.effects)
	if wake && !w.serial {
		r.watcher.Wake()
	}
	for i := range w.news {
		n := &w.news[i]
		r.announce(ctx, n)
		r.activity.count(n.At, n.Observation)
		r.observe(n.Observation)
	}
	return nil
}

func (r *Runner) begin(tx storage.Tx) *Tx {
	w := &Tx{Store: storage.Extend(tx), Directory: r.Directory(), Now: tx.Now(), Node: r.store.Node(), serial: r.store.Serial(), unsure: &r.unsure}
	w.moment = record.Moment{Now: w.Now, Skew: w.Store.Skew(), Directory: w.Directory, Down: r.down}
	w.effects.Now, w.Upgraded = w.Now, r.upgraded.Load()
	return w
}
