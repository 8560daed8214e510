package bridge

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"
)

// A Bridge accepts messages and, while Run runs, delivers them.
type Bridge struct {
	store     Store
	log       *slog.Logger
	directory atomic.Pointer[Directory]
	lanes     lanes
	flights   flights
	backlogs  nameSet // the accounts at their limit of waiting responses
	// parked is set while receipts may be waiting for their page.
	parked   atomic.Bool
	activity activity
	observe  func(Observation)
	lastTurn atomic.Pointer[time.Time]
	wake     chan struct{}
}

// New returns a bridge over a store.
func New(store Store, directory *Directory, log *slog.Logger) *Bridge {
	b := &Bridge{store: store, log: log, wake: make(chan struct{}, 1), observe: func(Observation) {}}
	b.directory.Store(directory)
	return b
}

// Directory returns the directory in force.
func (b *Bridge) Directory() *Directory { return b.directory.Load() }

// nudge has the dispatcher take a turn soon.
func (b *Bridge) nudge() {
	select {
	case b.wake <- struct{}{}:
	default:
	}
}

// work is one transaction, with the directory and the time that hold throughout it.
type work struct {
	Tx
	*Directory
	now     time.Time
	node    NodeID
	changed []*Record
}

// save lets the rules act on a changed record, and stores it.
func (w *work) save(r *Record) error {
	r.advance(w.now, w.Directory)
	w.changed = append(w.changed, r)
	return w.Save(r)
}

// change loads a record, applies a fact to it and saves it.
func (w *work) change(id ID, apply func(*Record)) error {
	r, err := w.Record(id)
	if err != nil {
		return err
	}
	apply(r)
	return w.save(r)
}

// update runs a transaction and has the dispatcher look at what it changed.
func (b *Bridge) update(ctx context.Context, do func(*work) error) error {
	done, err := b.transact(ctx, do)
	if err == nil && len(done.changed) > 0 {
		b.nudge()
	}
	return err
}

// transact runs a transaction, and acts on its changes once they are durable.
func (b *Bridge) transact(ctx context.Context, do func(*work) error) (*work, error) {
	var w *work
	err := b.store.Update(ctx, func(tx Tx) error {
		w = &work{Tx: tx, Directory: b.Directory(), now: tx.Now(), node: b.store.Node()}
		return do(w)
	})
	if err != nil {
		return nil, err
	}
	for _, r := range w.changed {
		b.flights.recall(r)
		for _, event := range r.news {
			b.announce(ctx, r, event)
			o := r.observation(event)
			b.activity.count(event.At, o)
			b.observe(o)
		}
		r.news = nil
	}
	return w, nil
}

// announce logs an event, without anything that a person wrote.
func (b *Bridge) announce(ctx context.Context, r *Record, event Event) {
	level := slog.LevelInfo
	if event.Kind == EventRetry || event.Kind == EventKind(Failed) || event.Kind == EventKind(Expired) {
		level = slog.LevelWarn
	}
	attrs := append(make([]slog.Attr, 0, 5), slog.Int64("message", int64(r.ID)))
	if event.Delivery > 0 {
		device := r.Deliveries[event.Delivery-1].Device
		attrs = append(attrs, slog.String("link", device.Link), slog.String("address", device.Address))
	}
	if event.Text != "" {
		attrs = append(attrs, slog.String("note", event.Text))
	}
	if event.Detail != "" {
		attrs = append(attrs, slog.String("cause", event.Detail))
	}
	b.log.LogAttrs(ctx, level, string(event.Kind), attrs...)
}
