package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"net"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"

	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const (
	poolSize    = 16
	connectTime = 3 * time.Second
	// transactionTime is how long a database that does not answer keeps a
	// sender waiting. It outlasts the locks of a frozen node.
	transactionTime = 8 * time.Second
	deadlockTries   = 4
)

// Postgres is a store that several nodes share.
type Postgres struct {
	db     *sql.DB
	config *pgx.ConnConfig
	node   record.NodeID
	// changed is signalled by this node's commits, and changes by the others'.
	changed, changes chan struct{}
	// open ends when the store is closed.
	open    context.Context
	shut    context.CancelFunc
	workers sync.WaitGroup
}

// OpenPostgres connects to a database. To serve it, it also upgrades it and
// listens for the other nodes.
func OpenPostgres(ctx context.Context, url, name string, serve bool) (*Postgres, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, fmt.Errorf("store %s: not a PostgreSQL URL that can be used", name) // err may quote the password
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTime
	}
	config.DialFunc = (&net.Dialer{KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: 5 * time.Second, Interval: time.Second, Count: 5}}).DialContext
	maps.Copy(config.RuntimeParams, map[string]string{
		"application_name": "pagerbridge",
		// A node that freezes inside a transaction must not keep its locks.
		"idle_in_transaction_session_timeout": "4s",
		"default_transaction_isolation":       "read committed",
		// Plans are cached while the tables are small, and must still serve when
		// an outage has made them large.
		"enable_seqscan": "off", "enable_bitmapscan": "off", "jit": "off",
	})
	s := &Postgres{config: config, node: newNodeID(), changed: make(chan struct{}, 1), changes: make(chan struct{}, 1)}
	s.open, s.shut = context.WithCancel(context.WithoutCancel(ctx))
	s.db = stdlib.OpenDB(*config, stdlib.OptionAfterConnect(insistOnSync))
	s.db.SetMaxOpenConns(poolSize)
	s.db.SetMaxIdleConns(poolSize)

	locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(1, 60))
	if err == nil {
		err = migrate(ctx, s.db, goose.DialectPostgres, "postgres", serve, goose.WithSessionLocker(locker))
	}
	if err != nil {
		s.shut()
		return nil, errors.Join(fmt.Errorf("store %s: %w", name, err), s.db.Close())
	}
	if serve {
		s.workers.Go(s.listen)
	}
	s.workers.Go(s.notify)
	return s, nil
}

// insistOnSync overrides a server that would acknowledge a commit before it is
// on disk, and leaves any stricter setting alone.
func insistOnSync(ctx context.Context, conn *pgx.Conn) error {
	_, err := conn.Exec(ctx, `SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`)
	return err
}

// bounded limits a transaction in time, and to the life of the store.
func (s *Postgres) bounded(ctx context.Context) (context.Context, func()) {
	ctx, cancel := context.WithTimeout(ctx, transactionTime)
	stop := context.AfterFunc(s.open, cancel)
	return ctx, func() { stop(); cancel() }
}

// Update implements storage.Store. PostgreSQL itself shares a sync between
// transactions that commit together.
func (s *Postgres) Update(ctx context.Context, change func(storage.Tx) error) (err error) {
	ctx, done := s.bounded(ctx)
	defer done()
	const deadlock = "40P01"
	for range deadlockTries {
		err = s.transact(ctx, change)
		if fault, ok := errors.AsType[*pgconn.PgError](err); !ok || fault.Code != deadlock {
			break
		}
	}
	return err
}

func (s *Postgres) transact(ctx context.Context, change func(storage.Tx) error) error {
	sqlTx, err := s.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = sqlTx.Rollback() }() // it has no effect after a commit
	t, err := s.begin(&session{ctx: ctx, conn: sqlTx, growth: map[string]int{}})
	if err != nil {
		return err
	}
	t.locking = true
	if err := guarded(change, t); err != nil {
		return err
	}
	if err := sqlTx.Commit(); err != nil {
		return err
	}
	if t.stirred {
		signal(s.changed)
	}
	return nil
}

func (s *Postgres) begin(session *session) (*tx, error) {
	var now time.Time
	_, err := session.one(into(&now), `SELECT clock_timestamp()`)
	t := newTx(session, now, s.node)
	t.cluster = true
	return t, err
}

// View implements storage.Store.
func (s *Postgres) View(ctx context.Context, read func(storage.View) error) error {
	ctx, done := s.bounded(ctx)
	defer done()
	t, err := s.begin(&session{ctx: ctx, conn: s.db})
	if err != nil {
		return err
	}
	return read(t)
}

// Node implements storage.Store.
func (s *Postgres) Node() record.NodeID { return s.node }

// Serial implements storage.Store.
func (s *Postgres) Serial() bool { return false }

// Changes implements storage.Store.
func (s *Postgres) Changes() <-chan struct{} { return s.changes }

// Backup implements Store.
func (s *Postgres) Backup(context.Context, string) error {
	return errors.New("this command copies the embedded store: back PostgreSQL up with pg_dump")
}

// Close leaves the cluster, so that the others need not wait to take over.
func (s *Postgres) Close() error {
	s.shut()
	s.workers.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	// If this fails, the heartbeat runs out instead.
	_, _ = s.db.ExecContext(ctx, `WITH gone AS (DELETE FROM nodes WHERE id = $1) SELECT pg_notify($2, '')`, int64(s.node), channel)
	return s.db.Close()
}
