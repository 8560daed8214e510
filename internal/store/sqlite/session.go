package sqlite

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
)

// A querier runs queries. They write "LIMIT $1+0", since for a bare parameter SQLite
// would parse and plan the statement again at each run.
type querier interface {
	// each calls scan for every row of a query.
	each(scan func(*sql.Rows) error, query string, args ...any) error
}

// A reader runs queries beside the writer, on any free connection.
type reader struct {
	ctx context.Context
	db  *sql.DB
}

func (r reader) each(scan func(*sql.Rows) error, query string, args ...any) error {
	rows, err := r.db.QueryContext(r.ctx, query, args...)
	if err != nil {
		return err
	}
	return scanAll(rows, scan)
}

// A session runs the writer's statements, and keeps them prepared.
type session struct {
	conn     *sql.Conn
	prepared map[string]*sql.Stmt
	// statements and args are those of direct.go.
	statements map[string]directStatement
	args       []driver.NamedValue
	// dirty is set by a write or an error: after either, only a rollback can
	// restore the transaction.
	dirty bool
	// failed is the error of a statement. The transaction must then neither go on
	// nor commit, even if the change overlooks the error.
	failed error
}

func (s *session) prepare(query string) (*sql.Stmt, error) {
	if stmt := s.prepared[query]; stmt != nil {
		return stmt, nil
	}
	stmt, err := s.conn.PrepareContext(context.Background(), query)
	if err == nil {
		s.prepared[query] = stmt
	}
	return stmt, err
}

func (s *session) each(scan func(*sql.Rows) error, query string, args ...any) error {
	stmt, err := s.prepare(query)
	if err != nil {
		return s.check(err)
	}
	rows, err := stmt.Query(args...)
	if err != nil {
		return s.check(err)
	}
	return s.check(scanAll(rows, scan))
}

// check takes note of a statement's error.
func (s *session) check(err error) error {
	if err != nil {
		s.dirty, s.failed = true, err
	}
	return err
}

// rollBack ignores errors: after a full disk SQLite has rolled back already.
func (s *session) rollBack() {
	s.failed = nil
	_ = s.exec(`ROLLBACK`)
	s.failed = nil
}

func (s *session) close() error {
	for _, stmt := range s.prepared {
		stmt.Close()
	}
	for _, stmt := range s.statements {
		stmt.Close()
	}
	return s.conn.Close()
}

func scanAll(rows *sql.Rows, scan func(*sql.Rows) error) (err error) {
	for err == nil && rows.Next() {
		err = scan(rows)
	}
	return errors.Join(err, rows.Err(), rows.Close())
}

// into lists the variables that take a row's columns.
func into(columns ...any) []any { return columns }

// only is the columns of a row that has one.
func only[T any](value *T) []any { return into(value) }

// one reads a query's only row, and reports whether there was one.
func one(db querier, columns []any, query string, args ...any) (found bool, err error) {
	err = db.each(func(rows *sql.Rows) error {
		found = true
		return rows.Scan(columns...)
	}, query, args...)
	return found, err
}

// list reads every row of a query into a new T.
func list[T any](db querier, columns func(*T) []any, query string, args ...any) ([]T, error) {
	var items []T
	err := db.each(func(rows *sql.Rows) error {
		items = append(items, *new(T))
		return rows.Scan(columns(&items[len(items)-1])...)
	}, query, args...)
	return items, err
}
