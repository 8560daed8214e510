package engine_test

import (
	"context"
	"database/sql"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/pressly/goose/v3"
	_ "modernc.org/sqlite"

	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestOnlyALongUpgradeShowsProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db, err := sql.Open("sqlite", filepath.Join(t.TempDir(), "test.db"))
		testenv.NoError(t, err)
		defer db.Close()
		files := fstest.MapFS{"migrations/001_first.sql": {Data: []byte("-- +goose Up\nCREATE TABLE pages (id);")}}
		upgrade := func(later ...*goose.Migration) string {
			var log strings.Builder
			formats, err := engine.NewFormats(db, goose.DialectSQLite3, files, goose.WithGoMigrations(later...))
			testenv.NoError(t, err)
			testenv.NoError(t, formats.Upgrade(t.Context(), slog.New(slog.NewTextHandler(&log, nil))))
			return log.String()
		}
		testenv.Equal(t, "a new store's log", upgrade(), "")
		slow := goose.NewGoMigration(2, &goose.GoFunc{RunTx: func(context.Context, *sql.Tx) error {
			time.Sleep(5 * time.Second)
			return nil
		}}, nil)
		testenv.Contains(t, upgrade(slow), "from=1 to=2", `"still upgrading the store" seconds=4`, `"the store is upgraded" format=2 seconds=5`)
	})
}
