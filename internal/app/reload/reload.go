// Package reload lets a command ask the serving bridge to read its file again,
// and hear how that went. Request and answer travel through the store, which
// every system has, and which only the bridge's own user can write.
package reload

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const (
	space = "reload"
	// lookEvery is how often a bridge looks for requests, and askEvery how often a command looks for the answer.
	lookEvery = 500 * time.Millisecond
	askEvery  = 50 * time.Millisecond
	// A request is void unless it is taken within takeWithin, so that a bridge
	// which starts later does not act on it.
	takeWithin   = 10 * time.Second
	answerWithin = 2 * time.Minute
	mostRequests = 100
)

// ErrNobody means that no bridge took the request, and that none will.
var ErrNobody = errors.New("no bridge is serving this store")

type request struct {
	At      time.Time           `json:"at"`
	Force   bool                `json:"force,omitempty"`
	Taken   bool                `json:"taken,omitempty"`
	Outcome *view.ReloadOutcome `json:"outcome,omitempty"`
}

// A Mailbox holds the requests for one node.
type Mailbox struct {
	Store storage.Store
	// Node is empty if the store can have only one.
	Node string
}

func (m Mailbox) prefix() string { return fmt.Sprintf("%q ", strings.ToLower(m.Node)) }

func read(v storage.View, key string) (r request, err error) {
	note, err := v.Note(space, key)
	if err != nil {
		return r, err
	}
	return r, json.Unmarshal(note.Value, &r)
}

// Ask has the node reload, and waits for the outcome.
func (m Mailbox) Ask(ctx context.Context, force bool) (view.ReloadOutcome, error) {
	key := m.prefix() + rand.Text()
	err := m.Store.Update(ctx, func(tx storage.Tx) error {
		return storage.KeepJSON(tx, space, key, request{At: tx.Now(), Force: force})
	})
	if err != nil {
		return view.ReloadOutcome{}, err
	}
	defer m.remove(context.WithoutCancel(ctx), key)
	for began := time.Now(); time.Since(began) < answerWithin; {
		r, err := storage.Read(ctx, m.Store, func(v storage.View) (request, error) { return read(v, key) })
		switch {
		case err != nil:
			return view.ReloadOutcome{}, fmt.Errorf("the outcome is unknown, so see the bridge's log: %w", err)
		case r.Outcome != nil:
			return *r.Outcome, nil
		case !r.Taken && time.Since(began) > takeWithin+lookEvery:
			return view.ReloadOutcome{}, ErrNobody
		}
		time.Sleep(askEvery)
	}
	return view.ReloadOutcome{}, errors.New("the bridge began to reload, but has not said how it went: see its log")
}

// remove may fail, since the bridge clears away old requests.
func (m Mailbox) remove(ctx context.Context, key string) {
	_ = m.Store.Update(ctx, func(tx storage.Tx) error { return tx.DeleteNote(space, key) })
}

// Serve answers requests until ctx ends.
func (m Mailbox) Serve(ctx context.Context, reload func(force bool) view.ReloadOutcome) {
	tick := time.NewTicker(lookEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		// A store that fails is reported by the dispatcher, and to the command by its own reads.
		keys, _ := storage.Read(ctx, m.Store, m.untended)
		for _, key := range keys {
			if r, err := m.take(ctx, key); err == nil && r.Taken {
				r.Outcome = new(reload(r.Force))
				_ = m.Store.Update(ctx, func(tx storage.Tx) error { return storage.KeepJSON(tx, space, key, r) })
			}
		}
	}
}

// untended lists the requests that are new, or that their commands have left behind.
func (m Mailbox) untended(v storage.View) (keys []string, err error) {
	notes, err := v.Notes(space, m.prefix(), mostRequests)
	for _, note := range notes {
		var r request
		if json.Unmarshal(note.Value, &r) != nil || !r.Taken || v.Now().Sub(r.At) > answerWithin {
			keys = append(keys, note.Key)
		}
	}
	return keys, err
}

// take marks a request as taken, or removes it if it is too old.
func (m Mailbox) take(ctx context.Context, key string) (r request, err error) {
	err = m.Store.Update(ctx, func(tx storage.Tx) error {
		r, _ = read(tx, key) // one that cannot be read counts as old
		if r.Taken = tx.Now().Sub(r.At) <= takeWithin; !r.Taken {
			return tx.DeleteNote(space, key)
		}
		return storage.KeepJSON(tx, space, key, r)
	})
	return r, err
}
