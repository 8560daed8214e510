package bridge

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/dispatch"
	"github.com/pagerbridge/pagerbridge/internal/core/inbound"
	"github.com/pagerbridge/pagerbridge/internal/core/refused"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// A Bridge accepts messages and, while Run runs, delivers them.
type Bridge struct {
	store      Store
	log        *slog.Logger
	roster     *roster.Roster
	work       *work.Runner
	dispatcher *dispatch.Dispatcher
	receiver   *inbound.Receiver
	refusals   *refused.Recorder
	door       *door // set by ForInput
}

// New returns a bridge over a store, from which it reads the names, forwards and shifts kept there.
func New(store Store, directory *Directory, log *slog.Logger) *Bridge {
	b := &Bridge{store: store, log: log, work: work.NewRunner(store, directory.inner, log)}
	b.roster = roster.New(b.work, log)
	b.dispatcher = dispatch.New(b.work, func(link string) Reporter { return b.receiver.Reporter(link) }, log)
	b.receiver = inbound.New(b.work, b.dispatcher, b.submitFromLink, log)
	b.refusals = refused.NewRecorder(store, func() time.Duration { return b.work.Directory().Config().Retention }, log)
	b.work.Watch(b.dispatcher)
	return b
}

// Run delivers messages until ctx ends, then lets the attempts under way finish.
func (b *Bridge) Run(ctx context.Context) {
	if b.roster.Await(ctx) != nil {
		return
	}
	var beside sync.WaitGroup
	beside.Go(func() { b.roster.Follow(ctx) })
	beside.Go(func() { b.receiver.Run(ctx) })
	beside.Go(func() { b.refusals.Run(ctx) })
	b.dispatcher.Run(ctx)
	beside.Wait()
}

// Directory returns the directory in force.
func (b *Bridge) Directory() *Directory { return &Directory{inner: b.work.Directory(), door: b.door} }

// Reload puts another directory in force. It must hold the same Links, since
// those are running. Pages already accepted keep their devices.
func (b *Bridge) Reload(directory *Directory) {
	directory.inner.InheritLogins(b.work.Directory())
	b.roster.Reload(directory.inner)
	b.dispatcher.Wake()
}

// Observe has a function called with each event once it is durable. It must be
// quick, and set before the bridge is used.
func (b *Bridge) Observe(observe func(Observation)) { b.work.Observe(observe) }

// Shelf returns an input's own durable storage, which all nodes share.
func (b *Bridge) Shelf(input string) Shelf { return inbound.InputShelf(b.store, input) }

// Links returns every link, then every host that has an account or a queue.
func (b *Bridge) Links(ctx context.Context) ([]LinkStatus, error) { return b.dispatcher.Links(ctx) }

// Health proves that the store takes a synced write and that the dispatcher
// turns. It says nothing of the links.
func (b *Bridge) Health(ctx context.Context) error { return b.dispatcher.Health(ctx) }

// LastHour returns the counts of the last sixty minutes, oldest first.
func (b *Bridge) LastHour(ctx context.Context) ([]Minute, error) { return b.work.LastHour(ctx) }
