package postgres

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/clock"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
)

const (
	// transactionTime is how long a database that does not answer keeps a
	// sender waiting. It outlasts the locks of a frozen node.
	transactionTime = 8 * time.Second
	closeTime       = time.Second
)

// A Store is one node's connection to the database.
type Store struct {
	pool    *pgxpool.Pool
	node    record.NodeID
	clock   *clock.Clock
	options engine.Options
	reports *reports
	// changed is signalled by this node's commits, and changes by the others'.
	changed, changes chan struct{}
	// deadRows is about how many this node has left in the queue since its last vacuum,
	// and cluttered is signalled when they are too many.
	deadRows  atomic.Int64
	cluttered chan struct{}
	// gains and unfolded are the same for the rows that it has appended to the gains.
	gains    atomic.Int64
	unfolded chan struct{}
	// open ends when the store is closed.
	open    context.Context
	shut    context.CancelFunc
	workers sync.WaitGroup
}

// Open connects to a database to serve it. It creates or upgrades the tables, and
// listens for the other nodes.
func Open(ctx context.Context, url string, options engine.Options) (*Store, error) {
	s, err := connect(ctx, url, options, func(formats engine.Formats) error { return formats.Upgrade(ctx, options.Log) })
	if err == nil {
		s.workers.Go(s.listen)
		s.workers.Go(s.vacuum)
		s.workers.Go(s.foldGains)
		s.workers.Go(s.endStalled)
	}
	return s, err
}

// Visit connects to a database that is in this release's format.
func Visit(ctx context.Context, url string) (*Store, error) {
	return connect(ctx, url, engine.Options{}, func(formats engine.Formats) error { return formats.Check(ctx) })
}

func connect(ctx context.Context, url string, options engine.Options, prepare func(engine.Formats) error) (*Store, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	if err := withFormats(config.ConnConfig, prepare); err != nil {
		return nil, err
	}
	s := &Store{node: engine.NewNodeID(), clock: clock.New(), options: options, reports: newReports(), unfolded: make(chan struct{}, 1)}
	s.changed, s.changes, s.cluttered = make(chan struct{}, 1), make(chan struct{}, 1), make(chan struct{}, 1)
	s.open, s.shut = context.WithCancel(context.WithoutCancel(ctx))
	if s.pool, err = newPool(s.open, config); err != nil {
		s.shut()
		return nil, err
	}
	if err := s.setClock(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	s.workers.Go(s.notify)
	return s, nil
}

// bounded limits a transaction in time, and to the life of the store.
func (s *Store) bounded(ctx context.Context) (context.Context, func()) {
	ctx, cancel := context.WithTimeout(ctx, transactionTime)
	stop := context.AfterFunc(s.open, cancel)
	return ctx, func() { stop(); cancel() }
}

// View implements storage.Store.
func (s *Store) View(ctx context.Context, read func(storage.View) error) error {
	ctx, done := s.bounded(ctx)
	defer done()
	return read(rationedView{view{db: pooled{ctx, s.pool}, now: s.clock.Now()}, ctx, s.reports})
}

// Node implements storage.Store.
func (s *Store) Node() record.NodeID { return s.node }

// Serial implements storage.Store.
func (s *Store) Serial() bool { return false }

// Changes implements storage.Store.
func (s *Store) Changes() <-chan struct{} { return s.changes }

// Backup says what to use instead.
func (s *Store) Backup(context.Context, string) error {
	return errors.New("this command copies the embedded store: back PostgreSQL up with pg_dump")
}

// Close leaves the cluster, so that the others need not wait to take over.
func (s *Store) Close() error {
	s.shut()
	s.workers.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), closeTime)
	defer cancel()
	// If this fails, the heartbeat runs out instead.
	_ = pooled{ctx, s.pool}.send(command(`WITH gone AS (DELETE FROM nodes WHERE id = $1) SELECT pg_notify($2, '')`, int64(s.node), channel))
	go func() {
		s.pool.Close() // which would wait long for a database that does not answer
		cancel()
	}()
	<-ctx.Done()
	return nil
}
