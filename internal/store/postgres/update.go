package postgres

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
)

// maxRetryGap keeps two transactions that met from meeting again at once.
const maxRetryGap = 10 * time.Millisecond

// Update implements storage.Store. PostgreSQL itself shares a sync between
// transactions that commit together.
func (s *Store) Update(ctx context.Context, change func(storage.Tx) error) error {
	ctx, done := s.bounded(ctx)
	defer done()
	t, err := s.persist(ctx, change)
	if err != nil {
		return err
	}
	s.countDead(t.deadRows)
	s.countGains(len(t.gains))
	if t.stirred {
		signal(s.changed)
	}
	if t.heartbeat {
		s.returnToWallClock(ctx)
	}
	return nil
}

// persist runs a transaction until it commits, or fails for a reason that lasts.
func (s *Store) persist(ctx context.Context, change func(storage.Tx) error) (*tx, error) {
	for reconnected := false; ; {
		t := newTx(ctx, s)
		err := t.run(change)
		switch cause := t.session.failed; {
		case sqlState(cause) == readOnly && !reconnected:
			s.pool.Reset() // the server has become a standby, and another host may be the primary
			reconnected = true
		case sqlState(cause) == readOnly:
			s.pool.Reset()
			return t, err
		case sqlState(cause) != lockTimeout && sqlState(cause) != deadlock && !errors.Is(cause, errClockMoved):
			return t, err
		}
		if !pause(ctx, rand.N(maxRetryGap)) {
			return t, err
		}
	}
}

// run makes one attempt at a transaction.
func (t *tx) run(change func(storage.Tx) error) error {
	defer t.session.close()
	err := engine.Guard(change, t)
	if t.session.failed != nil {
		return t.session.failed // whatever the change has made of it
	}
	if err != nil {
		return err
	}
	t.writeNotes()
	t.writeRecords()
	t.writeGains()
	t.writeQueue()
	return t.session.commit()
}

// pause reports false if the context ended meanwhile.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return ctx.Err() == nil
	case <-ctx.Done():
		return false
	}
}
