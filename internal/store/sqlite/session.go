package sqlite

import (
	"context"
	"database/sql"
	"errors"
)

// A querier is a connection, a transaction or a pool.
type querier interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	PrepareContext(ctx context.Context, query string) (*sql.Stmt, error)
}

// A session runs statements on one connection. They write "LIMIT $1+0", since for
// a bare parameter SQLite would parse and plan the statement again at each run.
type session struct {
	ctx  context.Context
	conn querier
	// prepared, if not nil, keeps statements for the life of the connection.
	prepared map[string]*sql.Stmt
	// dirty is set by a write or an error: after either, only a rollback can
	// restore the transaction.
	dirty bool
	// failed is the error of a statement in the writer's transaction, which must
	// then neither go on nor commit, even if the change overlooks the error.
	failed error
	// growth is how many rows each link's queue has gained in the transaction.
	// It is nil in a session that only reads.
	growth map[string]int
	// These three are set in the session of SQLite's writer.
	sieve   *sieve
	cache   *cache
	journal *journal
	// erased is set while an erased message may still be in SQLite's log.
	erased  bool
	scratch []byte
}

func (s *session) prepare(query string) (*sql.Stmt, error) {
	if stmt := s.prepared[query]; stmt != nil {
		return stmt, nil
	}
	stmt, err := s.conn.PrepareContext(s.ctx, query)
	if err == nil {
		s.prepared[query] = stmt
	}
	return stmt, err
}

func (s *session) exec(query string, args ...any) error {
	s.dirty = true
	if s.failed != nil {
		return s.failed
	}
	if s.prepared == nil {
		_, err := s.conn.ExecContext(s.ctx, query, args...)
		return err
	}
	stmt, err := s.prepare(query)
	if err == nil {
		_, err = stmt.ExecContext(s.ctx, args...)
	}
	return s.check(err)
}

// check takes note of a statement's error.
func (s *session) check(err error) error {
	if err != nil {
		s.dirty = true
		if s.journal != nil {
			s.failed = err
		}
	}
	return err
}

func (s *session) query(query string, args ...any) (*sql.Rows, error) {
	if s.prepared == nil {
		return s.conn.QueryContext(s.ctx, query, args...)
	}
	stmt, err := s.prepare(query)
	if err != nil {
		return nil, err
	}
	return stmt.QueryContext(s.ctx, args...)
}

// each calls scan for every row of a query.
func (s *session) each(scan func(*sql.Rows) error, query string, args ...any) error {
	rows, err := s.query(query, args...)
	if err != nil {
		return s.check(err)
	}
	for err == nil && rows.Next() {
		err = scan(rows)
	}
	return s.check(errors.Join(err, rows.Err(), rows.Close()))
}

// into lists the variables that take a row's columns.
func into(columns ...any) []any { return columns }

// one reads a query's only row, and reports whether there was one.
func (s *session) one(columns []any, query string, args ...any) (found bool, err error) {
	err = s.each(func(rows *sql.Rows) error {
		found = true
		return rows.Scan(columns...)
	}, query, args...)
	return found, err
}

// list reads every row of a query into a new T.
func list[T any](s *session, columns func(*T) []any, query string, args ...any) ([]T, error) {
	var items []T
	err := s.each(func(rows *sql.Rows) error {
		items = append(items, *new(T))
		return rows.Scan(columns(&items[len(items)-1])...)
	}, query, args...)
	return items, err
}
