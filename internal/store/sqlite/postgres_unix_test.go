//go:build unix

package sqlite_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/pressly/goose/v3"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func open(t *testing.T, location string) store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), location)
	testenv.NoError(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func TestPostgres(t *testing.T) {
	server := testenv.StartPostgres(t)
	runSuite(t, func(t *testing.T) storage.Store { return open(t, server.NewDatabase()) })

	t.Run("a node hears of another's work, and skips what it is taking", func(t *testing.T) {
		url := server.NewDatabase()
		a, b := open(t, url), open(t, url)
		line := 0
		testenv.Eventually(t, "a notification", func() bool {
			line++
			update(t, a, func(tx storage.Tx) error { return tx.Add(waiting("a", fmt.Sprint(line), 0, tx.Now()), storage.Keys{}) })
			return line > 1 && len(b.Changes()) > 0
		})
		var first, second []record.Slot
		update(t, a, func(tx storage.Tx) (err error) {
			if first, err = tx.Ready("a", 1); err != nil {
				return err
			}
			return b.Update(t.Context(), func(tx storage.Tx) (err error) {
				second, err = tx.Ready("a", 1)
				return err
			})
		})
		testenv.Equal(t, "slots", append(first, second...), []record.Slot{{Message: 1}, {Message: 2}})
	})

	t.Run("format 1 is upgraded, and its nodes can read no more", func(t *testing.T) {
		url := server.NewDatabase()
		db, err := sql.Open("pgx", url)
		testenv.NoError(t, err)
		defer db.Close()
		formats, err := goose.NewProvider(goose.DialectPostgres, db, os.DirFS("migrations/postgres"))
		testenv.NoError(t, err)
		_, err = formats.UpTo(t.Context(), 1)
		testenv.NoError(t, err)
		want := waiting("a", "1", page.High, time.Now())
		encoded, err := json.Marshal(want)
		testenv.NoError(t, err)
		_, err = db.ExecContext(t.Context(),
			`INSERT INTO messages (received, state, recipient, sender, fingerprint, record) VALUES (0, 'queued', '1', '', 0, $1)`, encoded)
		testenv.NoError(t, err)

		got, err := get(t, open(t, url), 1)
		testenv.NoError(t, err)
		testenv.Equal(t, "message", got.Message, want.Message)
		testenv.Equal(t, "legs", got.Legs, want.Legs)
		_, err = db.ExecContext(t.Context(), `SELECT id, record FROM messages`)
		testenv.Contains(t, fmt.Sprint(err), `column "record" does not exist`)
	})

	t.Run("a newer format is refused", func(t *testing.T) {
		url := server.NewDatabase()
		testenv.NoError(t, open(t, url).Close())
		db, err := sql.Open("pgx", url)
		testenv.NoError(t, err)
		defer db.Close()
		_, err = db.ExecContext(t.Context(), `INSERT INTO goose_db_version (version_id, is_applied) VALUES (999, true)`)
		testenv.NoError(t, err)
		_, err = store.Open(t.Context(), url)
		testenv.Contains(t, fmt.Sprint(err), "run the newer pagerbridge")
	})
}

func TestALocationIsShownWithoutItsPassword(t *testing.T) {
	for _, url := range []string{"postgres://u:p@s?s@db:5432/pages?sslmode=require", "postgresql://db:5432/pages?password=p@ss", "postgres://db:5432/pages?user=u&password=p@ss"} {
		testenv.Equal(t, url, store.Describe(url), "postgres://db:5432/pages")
	}
}
