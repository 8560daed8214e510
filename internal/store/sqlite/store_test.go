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
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pressly/goose/v3"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
	"github.com/pagerbridge/pagerbridge/internal/store/sqlite"
	"github.com/pagerbridge/pagerbridge/internal/store/storetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func open(t *testing.T, path string) *sqlite.Store {
	t.Helper()
	return openWith(t, path, engine.Options{})
}

func openWith(t *testing.T, path string, options engine.Options) *sqlite.Store {
	t.Helper()
	s, err := sqlite.Open(t.Context(), path, options)
	testenv.NoError(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

// tamper runs statements behind the store's back.
func tamper(t *testing.T, path, statements string, args ...any) {
	t.Helper()
	db, err := sql.Open("sqlite", path)
	testenv.NoError(t, err)
	_, err = db.ExecContext(t.Context(), statements, args...)
	testenv.NoError(t, errors.Join(err, db.Close()))
}

func TestSuite(t *testing.T) {
	storetest.Run(t, func(t *testing.T) storetest.Database {
		path := filepath.Join(t.TempDir(), "test.db")
		return storetest.Database{
			Open:    func(options engine.Options) storetest.Store { return openWith(t, path, options) },
			SQL:     func() (*sql.DB, error) { return sql.Open("sqlite", path) },
			Dialect: goose.DialectSQLite3, RecordColumn: "packed", OlderBuildsQuery: `SELECT batch FROM journal`,
		}
	})
}

func TestTimersAreSearchedUnderEveryUrgency(t *testing.T) {
	testenv.Equal(t, "condition", sqlite.EachUrgency, "urgency IN "+strings.NewReplacer("[", "(", " ", ", ", "]", ")").Replace(fmt.Sprint(index.Urgencies())))
}

func TestOnlyAnErrorInTheDataIsUnfit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "test.db")
	s := open(t, path)
	tamper(t, path, `CREATE TRIGGER objection BEFORE INSERT ON notes WHEN new.key = 'bad' BEGIN SELECT RAISE(ABORT, 'no'); END`)
	for key, unfit := range map[string]bool{"bad": true, "large": false} {
		err := s.Update(t.Context(), func(tx storage.Tx) error {
			return errors.Join(sqlite.Exec(tx, `PRAGMA max_page_count = 50`), tx.SetNote(page.Note{Key: key, Value: make([]byte, 1<<20)}))
		})
		testenv.Equal(t, fmt.Sprint(err), []bool{err != nil, errors.Is(err, storage.ErrUnfit), errors.Is(err, storage.ErrUnsure)}, []bool{true, unfit, false})
	}
}

// What is still in the journal is there for another process, and after a crash.
func TestTheJournalIsAsGoodAsTheTables(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // no time passes, so nothing is filed for a lull
		path := filepath.Join(t.TempDir(), "test.db")
		server := open(t, path)
		add := func(s storage.Store, address string) {
			storetest.Update(t, s, func(tx storage.Tx) error { return tx.Add(storetest.Waiting("a", address, 0, tx.Now()), storage.Keys{}) })
		}
		ready := func(s storage.Store, want ...page.ID) {
			t.Helper()
			testenv.Equal(t, "ready", storetest.Ready(t, s), want)
		}
		add(server, "1")
		add(server, "1")

		ready(open(t, crash(t, path)), 1)

		visitor, err := sqlite.Visit(t.Context(), path)
		testenv.NoError(t, err)
		defer visitor.Close()
		storetest.Update(t, visitor, func(tx storage.Tx) error {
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
		_, err = storetest.Get(t, visitor, 4)
		testenv.NoError(t, err)
		add(server, "3")
		ready(server, 2, 3, 4)
	})
}

func TestOnlyOneProcessServesAFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "odd #name 100%.db")
	first := open(t, path)
	_, err := sqlite.Open(t.Context(), path, engine.Options{})
	testenv.Contains(t, fmt.Sprint(err), "another pagerbridge is serving it")
	testenv.NoError(t, first.Close())
	open(t, path)

	info, err := os.Stat(path)
	testenv.NoError(t, err)
	if info.Size() == 0 || info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("size %d, mode %v", info.Size(), info.Mode())
	}
}

func TestAFileThatIsNotOursIsRefusedUntouched(t *testing.T) {
	for want, prepare := range map[string]func(*testing.T, string){
		"run the newer pagerbridge": func(t *testing.T, path string) {
			testenv.NoError(t, open(t, path).Close())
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
			_, err = sqlite.Open(t.Context(), path, engine.Options{})
			testenv.Contains(t, fmt.Sprint(err), want)
			after, err := os.ReadFile(path)
			testenv.NoError(t, err)
			testenv.Equal(t, "untouched", bytes.Equal(before, after), true)
		})
	}
}

func TestASearchForARecipientCrossesBlocksOfIDs(t *testing.T) {
	path := filepath.Join(t.TempDir(), "test.db")
	s := open(t, path)
	db, err := sql.Open("sqlite", path)
	testenv.NoError(t, err)
	defer db.Close()
	var want []page.ID
	for n, recipient := range []string{"ann", "ann", "bob", "ann", "bob"} {
		r := storetest.Waiting("a", "1", 0, time.Now())
		storetest.Update(t, s, func(tx storage.Tx) error {
			return errors.Join(tx.Add(r, storage.Keys{Recipient: recipient}), sqlite.File(tx, true))
		})
		if recipient == "ann" {
			want = slices.Insert(want, 0, r.ID)
		}
		_, err = db.ExecContext(t.Context(), `UPDATE sqlite_sequence SET seq = seq + $1 WHERE name = 'messages'`, n*20_000)
		testenv.NoError(t, err)
	}
	for _, filter := range []storage.Filter{{Recipient: "ann", Limit: 9}, {Recipient: "ann", State: page.Queued, Limit: 2}} {
		got := storetest.Search(t, s, storage.Query{Filter: filter})
		testenv.Equal(t, "found", got, want[:min(len(want), filter.Limit)])
	}
}

func TestStretchingTheLogLeavesTheStoreSmallAndEmpty(t *testing.T) {
	path := filepath.Join(t.TempDir(), "test.db")
	s := open(t, path)
	s.StretchLog(t.Context())
	storetest.Update(t, s, func(tx storage.Tx) error {
		records, err := tx.Search(storage.Query{Filter: storage.Filter{Limit: 1}})
		return storetest.Differs("records", len(records), 0, err)
	})
	log, err := os.Stat(path + "-wal")
	testenv.NoError(t, errors.Join(err, s.Close()))
	file, err := os.Stat(path)
	testenv.NoError(t, err)
	testenv.Equal(t, "whole megabytes of store and log", []int64{file.Size() >> 20, log.Size() >> 20}, []int64{0, 32})
}
