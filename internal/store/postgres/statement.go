package postgres

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// A statement is SQL with its arguments, and what reads each row of its result.
type statement struct {
	sql  string
	args []any
	scan func(pgx.Rows) error
}

// A sender runs statements in order, in one round trip.
type sender interface {
	send(statements ...statement) error
}

// command returns a statement whose result is not read.
func command(sql string, args ...any) statement { return statement{sql: sql, args: args} }

// into lists the variables that take a row's columns.
func into(columns ...any) []any { return columns }

// queryRow returns a statement that has at most one row.
func queryRow(columns []any, sql string, args ...any) statement {
	return statement{sql, args, func(rows pgx.Rows) error { return rows.Scan(columns...) }}
}

// queryRows returns a statement that appends a T for each row.
func queryRows[T any](items *[]T, columns func(*T) []any, sql string, args ...any) statement {
	return statement{sql, args, func(rows pgx.Rows) error {
		*items = append(*items, *new(T))
		return rows.Scan(columns(&(*items)[len(*items)-1])...)
	}}
}

// list runs a query by itself.
func list[T any](db sender, columns func(*T) []any, sql string, args ...any) (items []T, err error) {
	err = db.send(queryRows(&items, columns, sql, args...))
	return items, err
}

// only is the columns of a row that has one.
func only[T any](value *T) []any { return into(value) }

func sendBatch(ctx context.Context, conn *pgxpool.Conn, statements []statement) error {
	var batch pgx.Batch
	for _, s := range statements {
		if queued := batch.Queue(s.sql, s.args...); s.scan != nil {
			queued.Query(func(rows pgx.Rows) (err error) {
				for err == nil && rows.Next() {
					err = s.scan(rows)
				}
				return err
			})
		}
	}
	return conn.SendBatch(ctx, &batch).Close()
}

// pooled sends statements outside any transaction.
type pooled struct {
	ctx  context.Context
	pool *pgxpool.Pool
}

func (p pooled) send(statements ...statement) error {
	conn, err := p.pool.Acquire(p.ctx)
	if err != nil {
		return err
	}
	defer release(conn)
	return sendBatch(p.ctx, conn, statements)
}
