package refused

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const (
	// storeGap is the least time between two commits, and eraseGap the most between two looks at the list.
	storeGap = time.Second
	eraseGap = time.Minute
	// namedAtOnce is how many entries of one input and cause a commit names.
	namedAtOnce = 25
	// lastStoreTime is how long a shutdown waits for the last commit.
	lastStoreTime = time.Second
)

// A Recorder takes note of refusals, and stores them while Run runs.
type Recorder struct {
	store     storage.Store
	retention func() time.Duration
	log       *slog.Logger
	noted     chan struct{}

	mu      sync.Mutex
	waiting map[Attempt]Entry
	// named counts those that wait, by their unnamed attempt.
	named map[Attempt]int
}

// NewRecorder returns a recorder whose entries are erased after the retention in force.
func NewRecorder(store storage.Store, retention func() time.Duration, log *slog.Logger) *Recorder {
	return &Recorder{
		store: store, retention: retention, log: log,
		noted: make(chan struct{}, 1), waiting: map[Attempt]Entry{}, named: map[Attempt]int{},
	}
}

// Note lists an error if it is a refusal. It never waits for the store.
func (r *Recorder) Note(input, sender, recipient string, err error) {
	if refusal, ok := errors.AsType[*page.Refusal](err); ok {
		now := time.Now().UTC()
		attempt := Attempt{Input: clip(input), Sender: clip(sender), Recipient: clip(recipient), Cause: refusal.Cause}
		r.add(Entry{At: now, Attempt: attempt, Reason: clip(refusal.Text), Count: 1, First: now})
	}
}

func (r *Recorder) add(e Entry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, waits := r.waiting[e.Attempt]; !waits {
		if unnamed := e.unnamed(); r.named[unnamed.Attempt] >= namedAtOnce {
			e = unnamed
		} else {
			r.named[unnamed.Attempt]++
		}
	}
	r.waiting[e.Attempt] = e.plus(r.waiting[e.Attempt])
	select {
	case r.noted <- struct{}{}:
	default:
	}
}

func (r *Recorder) take() []Entry {
	r.mu.Lock()
	defer r.mu.Unlock()
	entries := slices.Collect(maps.Values(r.waiting))
	clear(r.waiting)
	clear(r.named)
	return entries
}

// Run stores refusals and erases old ones, until ctx ends.
func (r *Recorder) Run(ctx context.Context) {
	for more := false; ctx.Err() == nil; {
		if !more {
			select {
			case <-r.noted:
			case <-time.After(eraseGap):
			case <-ctx.Done():
				continue
			}
		}
		more = r.commit(ctx)
		select {
		case <-time.After(storeGap):
		case <-ctx.Done():
		}
	}
	if len(r.noted) > 0 { // some wait
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastStoreTime)
		defer cancel()
		r.commit(ctx)
	}
}

// commit reports whether there may be more to erase. What it fails to store waits for the next.
func (r *Recorder) commit(ctx context.Context) (more bool) {
	entries := r.take()
	err := r.store.Update(ctx, func(tx storage.Tx) error {
		l, err := openList(tx)
		for _, e := range entries {
			if err == nil {
				err = l.add(e)
			}
		}
		if err == nil {
			more, err = l.trim(tx.Now().Add(-r.retention()))
		}
		return err
	})
	if err != nil {
		r.log.Debug("refusals could not be stored", "cause", err) // the dispatcher reports trouble with the store
		for _, e := range entries {
			r.add(e)
		}
	}
	return more
}
