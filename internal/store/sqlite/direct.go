package sqlite

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"
)

// Writing rows and looking for a twin happen for every page, on the one goroutine that
// all pages wait for. Those statements go straight to the driver, since database/sql
// copies the arguments and tracks the rows of each.

type directStatement interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

// direct calls run with a prepared statement and its arguments.
func (s *session) direct(query string, args []any, run func(directStatement, []driver.NamedValue) error) error {
	defer func() { clear(s.args) }()
	s.args = s.args[:0]
	for i, arg := range args {
		value, err := driver.DefaultParameterConverter.ConvertValue(arg)
		if err != nil {
			return err
		}
		s.args = append(s.args, driver.NamedValue{Ordinal: i + 1, Value: value})
	}
	return s.conn.Raw(func(conn any) error {
		if s.statements[query] == nil {
			stmt, err := conn.(driver.Conn).Prepare(query)
			if err != nil {
				return err
			}
			s.statements[query] = stmt.(directStatement)
		}
		return run(s.statements[query], s.args)
	})
}

func (s *session) exec(query string, args ...any) error {
	s.dirty = true
	if s.failed != nil {
		return s.failed
	}
	return s.check(s.direct(query, args, func(stmt directStatement, args []driver.NamedValue) error {
		_, err := stmt.ExecContext(context.Background(), args)
		return err
	}))
}

// integer returns the only column of a query's first row, or 0 if it has no row.
func (s *session) integer(query string, args ...any) (n int64, err error) {
	err = s.direct(query, args, func(stmt directStatement, args []driver.NamedValue) error {
		rows, err := stmt.QueryContext(context.Background(), args)
		if err != nil {
			return err
		}
		row := make([]driver.Value, 1)
		if err = rows.Next(row); errors.Is(err, io.EOF) {
			err = nil
		}
		n, _ = row[0].(int64)
		return errors.Join(err, rows.Close())
	})
	return n, s.check(err)
}
