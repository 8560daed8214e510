package work

import (
	"context"
	"log/slog"
	"sync/atomic"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A Runner runs transactions on a store.
type Runner struct {
	store     storage.Store
	log       *slog.Logger
	directory atomic.Pointer[directory.Directory]
	watcher   Watcher
	activity  activity
	observe   func(Observation)
}

// A Watcher is the dispatcher, as transactions see it.
type Watcher interface {
	// Wake says that there may be something to send.
	Wake()
	// Recall stops the attempts at deliveries that have been withdrawn or cancelled.
	Recall(slots []record.Slot)
}

// NewRunner returns a runner. Call Watch before it is used.
func NewRunner(store storage.Store, d *directory.Directory, log *slog.Logger) *Runner {
	r := &Runner{store: store, log: log, observe: func(Observation) {}}
	r.directory.Store(d)
	return r
}

// Watch names who hears of changes.
func (r *Runner) Watch(watcher Watcher) { r.watcher = watcher }

// Observe has a function called with each event once it is durable.
func (r *Runner) Observe(observe func(Observation)) { r.observe = observe }

// Store returns the store.
func (r *Runner) Store() storage.Store { return r.store }

// Directory returns the directory in force.
func (r *Runner) Directory() *directory.Directory { return r.directory.Load() }

// Reload puts another directory in force.
func (r *Runner) Reload(d *directory.Directory) { r.directory.Store(d) }

// Update runs a transaction and has the dispatcher look at what it changed.
func (r *Runner) Update(ctx context.Context, do func(*Tx) error) error {
	serial := r.store.Serial()
	done, err := r.Transact(ctx, func(w *Tx) error {
		err := do(w)
		if serial && w.changed {
			r.watcher.Wake() // now, so that the dispatcher's claim can share this commit
		}
		return err
	})
	if err == nil && !serial && done.changed {
		r.watcher.Wake()
	}
	return err
}

// Transact runs a transaction, and acts on its changes once they are durable.
func (r *Runner) Transact(ctx context.Context, do func(*Tx) error) (*Tx, error) {
	var w *Tx
	err := r.store.Update(ctx, func(tx storage.Tx) error {
		w = &Tx{Store: tx, Directory: r.Directory(), Now: tx.Now(), Node: r.store.Node()}
		return do(w)
	})
	if err != nil {
		return nil, err
	}
	r.watcher.Recall(w.recalled)
	for i := range w.news {
		n := &w.news[i]
		r.announce(ctx, n)
		r.activity.count(n.At, n.Observation)
		r.observe(n.Observation)
	}
	return w, nil
}
