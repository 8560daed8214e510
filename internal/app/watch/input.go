package watch

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// shareWithin bounds how far the store lags behind a busy input.
const shareWithin = 30 * time.Second

// An Input is one that this node serves.
type Input struct {
	Name, Type, Address string
	// Fault says why it is down, and KeepAlive when it last heard one. Either may be nil.
	Fault     func() error
	KeepAlive func() time.Time
}

type input struct {
	Input
	mu sync.Mutex
	// paged is when it last took a page. shared is the latest sign of life that the store has had.
	paged, shared time.Time
	// known is the store's hearing, as of the last round.
	known hearing
}

// A hearing is what all nodes together have heard from an input, by the store's clock.
type hearing struct {
	Last time.Time `json:"last,omitzero"`
	// Awaited is when a node began to wait, if that was after Last.
	Awaited time.Time `json:"awaited,omitzero"`
	Silent  bool      `json:"silent,omitempty"`
}

func (h hearing) quietSince() time.Time { return later(h.Last, h.Awaited) }

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// notAhead brings back a time that was stored before the clock was put back, and
// would otherwise hide a fault for as long. Nodes may differ by less than a round.
func notAhead(stored, now time.Time) time.Time {
	if stored.Sub(now) > longestRound {
		return now
	}
	return stored
}

// next takes a node's latest sign of life. On the node's first look, a silence
// that ran out while nobody was listening starts afresh: it was not the sender's.
func (h hearing) next(now, heard time.Time, every time.Duration, firstLook bool) hearing {
	h.Last, h.Awaited = notAhead(h.Last, now), notAhead(h.Awaited, now)
	if heard.After(h.Last) && (h.Silent || now.Sub(h.Last) > min(every/4, shareWithin)) {
		h = hearing{Last: heard}
	}
	if overdue := now.Sub(h.quietSince()) > every; overdue && firstLook && !h.Silent {
		h.Awaited = now
	} else {
		h.Silent = overdue
	}
	return h
}

func (w *Watcher) observe(o bridge.Observation) {
	if o.Kind != bridge.EventAccepted && o.Kind != bridge.EventRepeat {
		return
	}
	for _, in := range w.inputs {
		if in.Name == o.Input {
			in.mu.Lock()
			in.paged = time.Now()
			in.mu.Unlock()
		}
	}
}

// heard returns this node's latest sign of life, what of that the store has had, and the hearing.
func (in *input) heard() (latest, shared time.Time, known hearing) {
	if in.KeepAlive != nil {
		latest = in.KeepAlive()
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	return later(latest, in.paged), in.shared, in.known
}

// listen brings the hearing of each input that has an expectation up to date.
func (w *Watcher) listen(ctx context.Context, s *Settings) error {
	for _, in := range w.inputs {
		if every := s.ExpectEvery[in.Name]; every == 0 {
			in.know(hearing{}, time.Time{})
		} else if err := in.share(ctx, w.store, every, w.log); err != nil {
			return err
		}
	}
	return nil
}

func (in *input) know(h hearing, shared time.Time) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.known, in.shared = h, shared
}

func (in *input) share(ctx context.Context, store storage.Store, every time.Duration, log *slog.Logger) error {
	latest, shared, known := in.heard()
	var stored, next hearing
	look := func(v storage.View) (err error) {
		var heard time.Time
		if latest.After(shared) {
			heard = v.Now().Add(-time.Since(latest)).UTC()
		}
		stored, err = load[hearing](v, heardSpace, in.Name)
		next = stored.next(v.Now().UTC(), heard, every, known == hearing{})
		return err
	}
	err := store.View(ctx, look)
	if err == nil && next != stored {
		err = store.Update(ctx, func(tx storage.Tx) error {
			if err := tx.Lock(heardSpace + " " + in.Name); err != nil {
				return err
			}
			if err := look(tx); err != nil {
				return err
			}
			return storage.KeepJSON(tx, heardSpace, in.Name, next)
		})
	}
	if err != nil {
		return err
	}
	if next.Last.After(stored.Last) {
		shared = latest
	}
	in.know(next, shared)
	if next.Silent && !known.Silent {
		log.Warn("input silent", "input", in.Name, "since", next.quietSince())
	} else if known.Silent && !next.Silent {
		log.Info("input heard again", "input", in.Name)
	}
	return nil
}

// Inputs says how each input is doing.
func (w *Watcher) Inputs() []view.InputStatus {
	statuses := make([]view.InputStatus, len(w.inputs))
	for i, in := range w.inputs {
		statuses[i] = in.status(w.settings.Load().ExpectEvery[in.Name])
	}
	return statuses
}

func (in *input) status(every time.Duration) view.InputStatus {
	latest, _, known := in.heard()
	status := view.InputStatus{Name: in.Name, Type: in.Type, Address: in.Address, LastHeard: later(latest, known.Last).UTC()}
	if status.Silent = known.Silent && every != 0 && time.Since(latest) > every; status.Silent {
		status.SilentSince = known.quietSince()
	}
	if in.Fault != nil {
		if err := in.Fault(); err != nil {
			status.Fault = err.Error()
		}
	}
	return status
}
