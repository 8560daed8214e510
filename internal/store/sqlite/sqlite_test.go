package sqlite_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store"
	"github.com/pagerbridge/pagerbridge/internal/store/sqlite"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func openSQLite(t *testing.T, path string) *sqlite.Store {
	t.Helper()
	s, err := sqlite.Open(t.Context(), path)
	testenv.NoError(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func TestSQLite(t *testing.T) {
	runSuite(t, func(t *testing.T) storage.Store { return openSQLite(t, filepath.Join(t.TempDir(), "test.db")) })
}

// What is still in the journal is there for another process, and after a crash.
func TestTheJournalIsAsGoodAsTheTables(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // no time passes, so nothing is filed for a lull
		path := filepath.Join(t.TempDir(), "test.db")
		server := openSQLite(t, path)
		add := func(s storage.Store, address string) {
			update(t, s, func(tx storage.Tx) error { return tx.Add(waiting("a", address, 0, tx.Now()), storage.Keys{}) })
		}
		ready := func(s storage.Store, want ...page.ID) {
			t.Helper()
			var got []page.ID
			update(t, s, func(tx storage.Tx) error {
				slots, err := tx.Ready("a", 10)
				for _, slot := range slots {
					got = append(got, slot.Message)
				}
				return err
			})
			testenv.Equal(t, "ready", got, want)
		}
		add(server, "1")
		add(server, "1")

		ready(openSQLite(t, crash(t, path)), 1)

		visitor, err := store.Visit(t.Context(), path)
		testenv.NoError(t, err)
		defer visitor.Close()
		update(t, visitor, func(tx storage.Tx) error {
			r, err := tx.Record(1)
			if err != nil {
				return err
			}
			r.Deliveries[0].State = page.Cancelled
			return tx.Save(r)
		})
		add(visitor, "2")
		add(server, "3")
		ready(server, 2, 3, 4)
		_, err = get(t, visitor, 4)
		testenv.NoError(t, err)
		add(server, "3")
		ready(server, 2, 3, 4)
	})
}

func TestOnlyOneProcessServesAFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "odd #name 100%.db")
	first := openSQLite(t, path)
	_, err := sqlite.Open(t.Context(), path)
	testenv.Contains(t, fmt.Sprint(err), "another pagerbridge is serving it")
	testenv.NoError(t, first.Close())
	openSQLite(t, path)

	info, err := os.Stat(path)
	testenv.NoError(t, err)
	if info.Size() == 0 || info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("size %d, mode %v", info.Size(), info.Mode())
	}
}

func TestAFileThatIsNotOursIsRefusedUntouched(t *testing.T) {
	tamper := func(t *testing.T, path, statement string) {
		db, err := sql.Open("sqlite", path)
		testenv.NoError(t, err)
		_, err = db.ExecContext(t.Context(), statement)
		testenv.NoError(t, err)
		testenv.NoError(t, db.Close())
	}
	for want, prepare := range map[string]func(*testing.T, string){
		"run the newer pagerbridge": func(t *testing.T, path string) {
			testenv.NoError(t, openSQLite(t, path).Close())
			tamper(t, path, `INSERT INTO goose_db_version (version_id, is_applied) VALUES (999, 1)`)
		},
		"belongs to another program": func(t *testing.T, path string) { tamper(t, path, `CREATE TABLE recipes (name)`) },
		"not a database": func(t *testing.T, path string) {
			testenv.NoError(t, os.WriteFile(path, bytes.Repeat([]byte("notes\n"), 200), 0o600))
		},
	} {
		t.Run(want, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "test.db")
			prepare(t, path)
			before, err := os.ReadFile(path)
			testenv.NoError(t, err)
			_, err = sqlite.Open(t.Context(), path)
			testenv.Contains(t, fmt.Sprint(err), want)
			after, err := os.ReadFile(path)
			testenv.NoError(t, err)
			testenv.Equal(t, "untouched", bytes.Equal(before, after), true)
		})
	}
}

func TestASearchForARecipientCrossesBlocksOfIDs(t *testing.T) {
	path := filepath.Join(t.TempDir(), "test.db")
	s := openSQLite(t, path)
	db, err := sql.Open("sqlite", path)
	testenv.NoError(t, err)
	defer db.Close()
	var want []page.ID
	for n, recipient := range []string{"ann", "ann", "bob", "ann", "bob"} {
		r := waiting("a", "1", 0, time.Now())
		update(t, s, func(tx storage.Tx) error {
			return errors.Join(tx.Add(r, storage.Keys{Recipient: recipient}), sqlite.File(tx, true))
		})
		if recipient == "ann" {
			want = slices.Insert(want, 0, r.ID)
		}
		_, err = db.ExecContext(t.Context(), `UPDATE sqlite_sequence SET seq = seq + $1 WHERE name = 'messages'`, n*20_000)
		testenv.NoError(t, err)
	}
	for _, filter := range []storage.Filter{{Recipient: "ann", Limit: 9}, {Recipient: "ann", State: page.Queued, Limit: 2}} {
		var got []page.ID
		testenv.NoError(t, s.View(t.Context(), func(v storage.View) error {
			records, err := v.Search(storage.Query{Filter: filter})
			for _, r := range records {
				got = append(got, r.ID)
			}
			return err
		}))
		testenv.Equal(t, "found", got, want[:min(len(want), filter.Limit)])
	}
}

func TestStretchingTheLogLeavesTheStoreSmallAndEmpty(t *testing.T) {
	path := filepath.Join(t.TempDir(), "test.db")
	s, err := store.Open(t.Context(), path)
	testenv.NoError(t, err)
	update(t, s, func(tx storage.Tx) error {
		records, err := tx.Search(storage.Query{Filter: storage.Filter{Limit: 1}})
		return differs("records", len(records), 0, err)
	})
	log, err := os.Stat(path + "-wal")
	testenv.NoError(t, errors.Join(err, s.Close()))
	file, err := os.Stat(path)
	testenv.NoError(t, err)
	testenv.Equal(t, "whole megabytes of store and log", []int64{file.Size() >> 20, log.Size() >> 20}, []int64{0, 32})
}
