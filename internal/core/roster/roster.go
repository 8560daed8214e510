// Package roster keeps the part of the directory that operators change while the bridge
// runs: subscribers, groups, forwards and shifts. They live in the store's notes. Each
// node holds them all in its directory, so that paging asks the store nothing about them.
package roster

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

const (
	// lookEvery lets a node see another process's change within a second.
	lookEvery = 500 * time.Millisecond
	// keptAfterEnd is how long a forward or a shift that is over stays, for the calendar.
	keptAfterEnd = 35 * 24 * time.Hour
	pruneEvery   = time.Hour
	prunedAtOnce = 256
)

// A Roster keeps a runner's directory up to date with the store, and changes both.
type Roster struct {
	work *work.Runner
	log  *slog.Logger
	// loaded is set once the directory holds the store's entries.
	loaded atomic.Bool

	// turn is held while the store is read or written, and guards version.
	turn    chan struct{}
	version version

	// swap is held while the directory is replaced, and never while waiting for the store.
	swap     sync.Mutex
	suspects suspects
}

// New returns the roster of a runner, with what the store holds. If the store
// cannot be read yet, Load tries again.
func New(runner *work.Runner, log *slog.Logger) *Roster {
	r := &Roster{work: runner, log: log, turn: make(chan struct{}, 1)}
	if runner.Store() != nil { // a bridge that only admits senders needs none
		_ = r.Load(context.Background())
	}
	return r
}

// Directory returns the directory in force.
func (r *Roster) Directory() *directory.Directory { return r.work.Directory() }

// Load returns nil once the store's entries are in force, and from then on costs nothing.
func (r *Roster) Load(ctx context.Context) error {
	if r.loaded.Load() {
		return nil
	}
	return r.inTurn(ctx, func() error { return r.refresh(ctx) })
}

// Await is Load that tries until ctx ends.
func (r *Roster) Await(ctx context.Context) error {
	for warned := false; ; warned = true {
		err := r.Load(ctx)
		if err == nil {
			return nil
		} else if !warned {
			r.log.Error("no page is taken or sent until the store can be read", "cause", err)
		}
		if !pause(ctx, lookEvery) {
			return ctx.Err()
		}
	}
}

// Follow brings in other processes' changes, and removes what is long over, until ctx ends.
func (r *Roster) Follow(ctx context.Context) {
	var pruned time.Time
	var failing bool
	for r.warnOfConflicts(); pause(ctx, lookEvery); r.warnOfConflicts() {
		err := r.inTurn(ctx, func() error { return r.refresh(ctx) })
		if err == nil && time.Since(pruned) >= pruneEvery {
			pruned, err = time.Now(), r.prune(ctx)
		}
		if err != nil && !failing && ctx.Err() == nil {
			r.log.Warn("names, forwards and shifts stay as they were last read", "cause", err)
		}
		failing = err != nil
	}
}

func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// Reload puts the directory of other files in force, with the store's entries beside them.
func (r *Roster) Reload(files *directory.Directory) {
	r.swap.Lock()
	defer r.swap.Unlock()
	r.work.Reload(files.Holding(slices.Collect(r.Directory().Entries())))
	r.suspects.suspectAll()
}

func (r *Roster) inTurn(ctx context.Context, do func() error) error {
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
		return do()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (r *Roster) refresh(ctx context.Context) error {
	n, err := storage.Read(ctx, r.work.Store(), func(v storage.View) (news, error) {
		if r.loaded.Load() {
			if n, known, err := readChanges(v, r.version); known || err != nil {
				return n, err
			}
		}
		return readAll(v)
	})
	if err != nil {
		return fmt.Errorf("reading the directory from the store: %w", err)
	}
	r.apply(n)
	r.loaded.Store(true)
	return nil
}

// apply puts news in force. The caller has the turn.
func (r *Roster) apply(n news) {
	if r.version = n.version; len(n.entries) == 0 && !n.whole {
		return
	}
	for _, id := range n.damaged {
		r.log.Error("an entry of the directory is damaged in the store, and is not in force: make it again", "entry", id)
	}
	r.swap.Lock()
	defer r.swap.Unlock()
	if n.whole {
		r.work.Reload(r.Directory().Holding(n.entries))
		r.suspects.suspectAll()
	} else {
		r.work.Reload(r.Directory().With(n.entries...))
		r.suspects.suspect(n.entries)
	}
}

func (r *Roster) prune(ctx context.Context) error {
	cutoff := time.Now().Add(-keptAfterEnd)
	for some := range slices.Chunk(r.Directory().Ended(cutoff), prunedAtOnce) {
		err := r.change(ctx, func(d *directory.Directory, _ version) (removals []*directory.Entry, _ error) {
			for _, old := range some {
				if e := d.Entry(old.ID); e != nil && !e.End().After(cutoff) {
					removals = append(removals, &directory.Entry{ID: e.ID})
				}
			}
			return removals, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
