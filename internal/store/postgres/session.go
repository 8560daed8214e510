package postgres

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/pagerbridge/pagerbridge/internal/store/clock"
)

var errClockMoved = errors.New("this node's clock was behind or ahead of the others'")

// A session is a transaction's connection. It takes none from the pool until there
// is something to send, and BEGIN goes with that.
type session struct {
	ctx   context.Context
	store *Store
	conn  *pgxpool.Conn
	// now is the transaction's time, and started the same moment on this machine.
	now, started time.Time
	// writes go ahead of whatever is sent next.
	writes []statement
	wrote  bool
	// failed is the first error, after which the transaction can only roll back.
	failed error
}

// write has a statement sent with the next round trip.
func (s *session) write(change statement) {
	s.writes, s.wrote = append(s.writes, change), true
}

func (s *session) send(statements ...statement) error {
	if s.failed != nil {
		return s.failed
	}
	statements, s.writes = append(s.writes, statements...), nil
	if s.conn == nil {
		s.failed = markUnfit(s.begin(statements))
	} else {
		s.failed = markUnfit(sendBatch(s.ctx, s.conn, statements))
	}
	return s.failed
}

// begin also checks the time that the transaction was given against the database's.
func (s *session) begin(statements []statement) (err error) {
	if s.conn, err = s.store.pool.Acquire(s.ctx); err != nil {
		return err
	}
	reading := newClockReading()
	opening, skewed := []statement{command(`BEGIN`)}, s.store.clock.Skew() != 0
	if skewed {
		opening = append(opening, command(`SELECT pg_advisory_xact_lock_shared($1)`, skewLock))
	}
	if err := sendBatch(s.ctx, s.conn, slices.Concat(append(opening, reading.query()), statements)); err != nil {
		return err
	}
	s.store.observe(reading)
	if !skewed && s.store.clock.Skew() != 0 || s.store.clock.Now().Sub(s.now.Add(time.Since(s.started))).Abs() > clock.Step {
		return errClockMoved
	}
	return nil
}

// commit sends the remaining writes and COMMIT together.
func (s *session) commit() error {
	if !s.wrote {
		return nil // close rolls back, which needs no sync
	}
	if s.conn == nil { // the clock must be checked while it is not too late
		if s.failed = s.begin(nil); s.failed != nil {
			return s.failed
		}
	}
	if setting, unsaved := s.store.clock.Setting(); unsaved {
		s.write(setNotes(setting.Note()))
	}
	return markUnsure(s.send(command(`COMMIT`)))
}

func (s *session) close() {
	if s.conn == nil {
		return
	}
	if conn := s.conn.Conn(); !conn.IsClosed() && conn.PgConn().TxStatus() != 'I' {
		_, _ = conn.Exec(s.ctx, `ROLLBACK`) // if this fails, the pool closes the connection
	}
	release(s.conn)
}
