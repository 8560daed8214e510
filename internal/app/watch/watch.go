// Package watch is the bridge's eye on itself. It notices inputs that have
// fallen silent, pages somebody when a fault begins and when it is over, and
// tells a watchdog that all is well. What it knows is kept in the store, so
// that neither a restart nor a second node tells the same news twice.
package watch

import (
	"context"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// The time between rounds is a quarter of the shortest setting, within these bounds.
const shortestRound, longestRound = 100 * time.Millisecond, 5 * time.Second

// Settings say what to watch for, and whom to tell.
type Settings struct {
	// To is paged, and Ping is fetched. Either may be empty.
	To   string
	Ping bridge.Secret
	// After is how long a link or input must be down.
	After time.Duration
	// ExpectEvery is the longest silence, for the inputs that have one.
	ExpectEvery map[string]time.Duration
	// Node is this node's name. Elsewhere names the node of each input that another serves.
	Node      string
	Elsewhere map[string]string
	// Zone is that of the times in pages.
	Zone *time.Location
}

func (s *Settings) round() time.Duration {
	shortest := s.After
	for _, every := range s.ExpectEvery {
		shortest = min(shortest, every)
	}
	return min(max(shortest/4, shortestRound), longestRound)
}

// A Watcher watches one node.
type Watcher struct {
	bridge   *bridge.Bridge
	store    storage.Store
	log      *slog.Logger
	inputs   []*input
	settings atomic.Pointer[Settings]
	// fault is why a page could not be submitted.
	fault atomic.Pointer[string]

	// The rest is for Run alone.
	announced bool
	client    *http.Client
	pinged    time.Time
	pinging   sync.WaitGroup
}

// New returns a watcher. Call it before the bridge runs, so that it misses no page.
func New(b *bridge.Bridge, store storage.Store, inputs []Input, settings Settings, log *slog.Logger) *Watcher {
	w := &Watcher{bridge: b, store: store, log: log, client: web.Client(nil, 1, nil)}
	for _, in := range inputs {
		w.inputs = append(w.inputs, &input{Input: in})
	}
	w.Set(settings)
	b.Observe(w.observe)
	return w
}

// Set replaces the settings, from the next round on.
func (w *Watcher) Set(settings Settings) { w.settings.Store(&settings) }

// Fault says why the watcher cannot page. It is empty if nothing is known to be wrong.
func (w *Watcher) Fault() string {
	if fault := w.fault.Load(); fault != nil {
		return *fault
	}
	return ""
}

// Run watches until ctx ends.
func (w *Watcher) Run(ctx context.Context) {
	defer w.pinging.Wait()
	for failing := false; ctx.Err() == nil; {
		settings := w.settings.Load()
		err := w.round(ctx, settings)
		if err != nil && !failing && ctx.Err() == nil {
			w.log.Error("the bridge cannot watch itself, and will keep trying", "cause", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
		case <-time.After(settings.round()):
		}
	}
}

func (w *Watcher) round(ctx context.Context, s *Settings) error {
	if err := w.announce(ctx, s.Node); err != nil {
		return err
	}
	if err := w.listen(ctx, s); err != nil {
		return err
	}
	if s.To == "" {
		w.fault.Store(nil)
		if s.Ping == "" {
			return nil
		}
	}
	links, err := w.bridge.Links(ctx)
	if err != nil {
		return err
	}
	r, err := storage.Read(ctx, w.store, func(v storage.View) (*review, error) { return w.review(v, s, links) })
	if err == nil && s.To != "" {
		err = w.tell(ctx, s, links, r)
	}
	if err == nil && s.Ping != "" && r.allWell() && !heldUp(links) {
		w.ping(ctx, s.Ping)
	}
	return err
}

// tell stores what a review has found, and sends the pages that are due.
func (w *Watcher) tell(ctx context.Context, s *Settings, links []bridge.LinkStatus, r *review) error {
	if len(r.changed) > 0 {
		// Only a change needs the lock, and is then worked out again under it.
		err := w.store.Update(ctx, func(tx storage.Tx) error {
			if err := tx.Lock(incidentSpace); err != nil {
				return err
			}
			locked, err := w.review(tx, s, links)
			if err != nil {
				return err
			}
			return locked.save(tx)
		})
		if err != nil {
			return err
		}
	}
	return w.sendNotices(ctx, s.To)
}
