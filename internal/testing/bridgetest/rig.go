package bridgetest

import (
	"context"
	"log/slog"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/sqlite"
)

// A Rig is a running bridge that stops when the test ends. It works under
// testing/synctest and on the real clock.
type Rig struct {
	*bridge.Bridge
	Store *sqlite.Store
	Path  string // of the store's file
	Log   *slog.Logger
	// Spy, if set before Start, stands between the bridge and its store.
	Spy *Spy

	tb     testing.TB
	stop   func()
	logMu  sync.Mutex
	logged strings.Builder
}

// Start runs a bridge on a new store.
func Start(tb testing.TB, config bridge.Config) *Rig {
	tb.Helper()
	r := &Rig{tb: tb, Path: filepath.Join(tb.TempDir(), "test.db")}
	r.Log = slog.New(slog.NewTextHandler(r, nil))
	r.Start(config)
	tb.Cleanup(r.Stop)
	return r
}

// Directory checks a configuration that is meant to be right.
func Directory(tb testing.TB, config bridge.Config) *bridge.Directory {
	tb.Helper()
	directory, problems := bridge.NewDirectory(config)
	if problems != nil {
		tb.Fatal(problems)
	}
	return directory
}

// Start runs a new bridge on the store that Stop left.
func (r *Rig) Start(config bridge.Config) {
	r.tb.Helper()
	s, err := sqlite.Open(r.tb.Context(), r.Path, engine.Options{Log: r.Log})
	if err != nil {
		r.tb.Fatal(err)
	}
	b := bridge.New(r.Spy.on(s), Directory(r.tb, config), r.Log)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { b.Run(ctx) })
	r.Bridge, r.Store = b, s
	r.stop = sync.OnceFunc(func() {
		cancel()
		running.Wait()
		s.Close()
	})
}

// Inspect returns a bridge that does not run, on the store that Stop left. Stop
// it before the next Start.
func (r *Rig) Inspect(config bridge.Config) *bridge.Bridge {
	r.tb.Helper()
	s, err := sqlite.Open(r.tb.Context(), r.Path, engine.Options{Log: r.Log})
	if err != nil {
		r.tb.Fatal(err)
	}
	r.stop = sync.OnceFunc(func() { s.Close() })
	return bridge.New(s, Directory(r.tb, config), r.Log)
}

// Stop shuts the bridge down.
func (r *Rig) Stop() { r.stop() }

// Crash stops the bridge without letting it record anything more.
func (r *Rig) Crash() {
	r.Store.Close()
	r.stop()
}

// Page submits a text that must be accepted.
func (r *Rig) Page(recipient, text string) bridge.ID {
	r.tb.Helper()
	return r.Accept(bridge.Message{Recipient: recipient, Body: bridge.Body{Text: text}})
}

// Accept submits a message that must be accepted.
func (r *Rig) Accept(message bridge.Message) bridge.ID {
	r.tb.Helper()
	ticket, err := r.Submit(r.tb.Context(), bridge.Submission{Message: message})
	if err != nil {
		r.tb.Fatal(err)
	}
	return ticket.ID
}

// Get returns a record that must exist.
func (r *Rig) Get(id bridge.ID) *bridge.Record {
	r.tb.Helper()
	record, err := r.Record(r.tb.Context(), id)
	if err != nil {
		r.tb.Fatal(err)
	}
	return record
}

// Write takes the bridge's log.
func (r *Rig) Write(line []byte) (int, error) {
	r.logMu.Lock()
	defer r.logMu.Unlock()
	return r.logged.Write(line)
}

// Logged returns the log so far.
func (r *Rig) Logged() string {
	r.logMu.Lock()
	defer r.logMu.Unlock()
	return r.logged.String()
}
