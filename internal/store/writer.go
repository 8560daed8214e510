package store

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// maxBatch bounds how many changes, and so how long a wait, share one commit.
const maxBatch = 256

var errClosed = errors.New("the store is closed")

// A writer owns SQLite's one writing connection. A sync costs far more than a
// change, so it runs all the changes that are waiting in one transaction.
type writer struct {
	conn     *sql.Conn
	session  session
	scrubbed time.Time
	// version changes when another process commits.
	version  int64
	node     bridge.NodeID
	requests chan *request
	quit     chan struct{}
	stopping sync.Once
	stopped  chan error
}

type request struct {
	change func(bridge.Tx) error
	err    error
	done   chan struct{}
}

func startWriter(conn *sql.Conn, node bridge.NodeID) *writer {
	w := &writer{
		conn:     conn,
		session:  session{ctx: context.Background(), conn: conn, prepared: map[string]*sql.Stmt{}, growth: map[string]int{}, cache: cache{}},
		node:     node,
		requests: make(chan *request),
		quit:     make(chan struct{}),
		stopped:  make(chan error, 1),
	}
	go w.run()
	return w
}

// update heeds ctx only until the change is taken up, so that the caller
// always learns whether it was stored.
func (w *writer) update(ctx context.Context, change func(bridge.Tx) error) error {
	r := &request{change: change, done: make(chan struct{})}
	select {
	case w.requests <- r:
		<-r.done
		return r.err
	case <-ctx.Done():
		return ctx.Err()
	case <-w.quit:
		return errClosed
	}
}

func (w *writer) run() {
	for {
		select {
		case first := <-w.requests:
			w.commit([]*request{first})
			w.scrub()
		case <-w.quit:
			for _, stmt := range w.session.prepared {
				stmt.Close()
			}
			w.stopped <- w.conn.Close()
			close(w.stopped)
			return
		}
	}
}

func (w *writer) stop() error {
	w.stopping.Do(func() { close(w.quit) })
	return <-w.stopped
}

// commit runs a batch, which grows by whatever arrives meanwhile, and answers it.
func (w *writer) commit(batch []*request) {
	err := w.begin()
	for next := 0; err == nil && next < len(batch); next++ {
		if spoiled := w.apply(batch[next]); spoiled {
			// Its half-made change must go, so the others are made again.
			w.rollBack()
			close(batch[next].done)
			batch, next = append(batch[:next], batch[next+1:]...), -1
			err = w.begin()
		}
		if next == len(batch)-1 && len(batch) < maxBatch {
			select {
			case r := <-w.requests:
				batch = append(batch, r)
			default:
			}
		}
	}
	if err == nil {
		err = w.session.storeGrowth()
	}
	if err == nil {
		err = w.session.exec(`COMMIT`)
	}
	if err != nil {
		w.rollBack()
	}
	for _, r := range batch {
		if err != nil {
			r.err = err
		}
		close(r.done)
	}
}

func (w *writer) begin() error {
	if err := w.session.exec(`BEGIN IMMEDIATE`); err != nil {
		return err
	}
	before := w.version
	_, err := w.session.one(into(&w.version), `PRAGMA data_version`)
	if w.version != before {
		clear(w.session.cache)
	}
	return err
}

// apply runs one change, and reports whether it failed after touching the transaction.
func (w *writer) apply(r *request) (spoiled bool) {
	w.session.dirty = false
	r.err = guarded(r.change, newTx(&w.session, time.Now(), w.node))
	return r.err != nil && w.session.dirty
}

// rollBack ignores errors: after a full disk SQLite has rolled back already.
func (w *writer) rollBack() {
	_ = w.session.exec(`ROLLBACK`)
	clear(w.session.growth)
	clear(w.session.cache)
}

// scrubGap spaces out the checkpoints that erasing calls for.
const scrubGap = 2 * time.Second

// scrub empties the write-ahead log, whose old pages hold what has been erased.
// It does not wait for a reader, such as a backup, but tries again later.
func (w *writer) scrub() {
	if !w.session.erased || time.Since(w.scrubbed) < scrubGap {
		return
	}
	w.scrubbed = time.Now()
	var busy, frames, moved int
	once := session{ctx: w.session.ctx, conn: w.conn} // these pragmas act when they are prepared
	err := once.exec(`PRAGMA busy_timeout = 0`)
	if err == nil {
		_, err = once.one(into(&busy, &frames, &moved), `PRAGMA wal_checkpoint(TRUNCATE)`)
	}
	w.session.erased = errors.Join(err, once.exec(`PRAGMA `+busyTimeout)) != nil || busy != 0
}
