//go:build unix

package e2e

import (
	"database/sql"
	"strings"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func isPostgres(store string) bool { return strings.HasPrefix(store, "postgres://") }

func openStore(t testing.TB, store string) *sql.DB {
	t.Helper()
	driver := "sqlite"
	if isPostgres(store) {
		driver = "pgx"
	}
	db, err := sql.Open(driver, store)
	testenv.NoError(t, err)
	return db
}

// execute runs statements on a store, behind the bridge's back.
func execute(t testing.TB, store string, statements ...string) {
	t.Helper()
	db := openStore(t, store)
	defer db.Close()
	for _, statement := range statements {
		_, err := db.ExecContext(t.Context(), statement)
		testenv.NoError(t, err)
	}
}

func selectOne[T any](t testing.TB, store, query string) (value T) {
	t.Helper()
	db := openStore(t, store)
	defer db.Close()
	testenv.NoError(t, db.QueryRowContext(t.Context(), query).Scan(&value))
	return value
}
