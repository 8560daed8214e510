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
	throttle throttle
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
	now  time.Time
	node NodeID
	// optOuts is whether any phone has opted out, once that has been looked up.
	optOuts *bool

	// What the saved records call for once the transaction has committed. The
	// records themselves belong to the store again by then.
	changed  bool
	due      time.Time
	news     []news
	recalled []Slot
}

// news is an event with what the log and the metrics need of its record.
type news struct {
	Event
	Observation Observation
	message     ID
	address     string
}

// save lets the rules act on a changed record, and stores it.
func (w *work) save(r *Record) error {
	r.advance(w.now, w.Directory)
	w.saved(r)
	return w.Save(r)
}

func (w *work) saved(r *Record) {
	w.changed, w.due = true, earlier(w.due, r.Due())
	for _, event := range r.news {
		n := news{Event: event, Observation: r.observation(event), message: r.ID}
		if event.Delivery > 0 {
			n.address = r.Deliveries[event.Delivery-1].Address
		}
		w.news = append(w.news, n)
	}
	r.news = nil
	for i := range r.Deliveries {
		if d := &r.Deliveries[i]; d.Node != 0 && d.State == Cancelled {
			w.recalled = append(w.recalled, Slot{r.ID, i})
		}
	}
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
	serial := b.store.Serial()
	done, err := b.transact(ctx, func(w *work) error {
		err := do(w)
		if serial && w.changed {
			b.nudge() // now, so that the dispatcher's claim can share this commit
		}
		return err
	})
	if err == nil && !serial && done.changed {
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
	b.flights.recall(w.recalled)
	for i := range w.news {
		n := &w.news[i]
		b.announce(ctx, n)
		b.activity.count(n.At, n.Observation)
		b.observe(n.Observation)
	}
	return w, nil
}

// announce logs an event, without anything that a person wrote.
func (b *Bridge) announce(ctx context.Context, n *news) {
	level := slog.LevelInfo
	if n.Kind == EventRetry || n.Kind == EventKind(Failed) || n.Kind == EventKind(Expired) {
		level = slog.LevelWarn
	}
	if !b.log.Enabled(ctx, level) {
		return
	}
	line := slog.NewRecord(time.Now(), level, string(n.Kind), 0) // the logger would walk the stack
	line.AddAttrs(slog.Int64("message", int64(n.message)))
	if n.Delivery > 0 {
		line.AddAttrs(slog.String("link", n.Observation.Link), slog.String("address", n.address))
	}
	if n.Text != "" {
		line.AddAttrs(slog.String("note", n.Text))
	}
	if n.Detail != "" {
		line.AddAttrs(slog.String("cause", n.Detail))
	}
	_ = b.log.Handler().Handle(ctx, line) // a broken log must not stop pages
}
