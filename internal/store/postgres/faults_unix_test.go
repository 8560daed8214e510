//go:build unix

package postgres_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/pressly/goose/v3"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/postgres"
	"github.com/pagerbridge/pagerbridge/internal/store/storetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func onlyAnErrorInTheDataIsUnfit(t *testing.T, url string) {
	s := open(t, url)
	tamper(t, url, `
		CREATE FUNCTION object() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'no' USING ERRCODE = new.key; END $$;
		CREATE TRIGGER objection BEFORE INSERT ON notes FOR EACH ROW EXECUTE FUNCTION object()`)
	for key, unfit := range map[string]bool{"\x00": true, "23505": true, "54000": true, "P0001": true, "53100": false, "57014": false} {
		err := s.Update(t.Context(), func(tx storage.Tx) error { return tx.SetNote(page.Note{Key: key}) })
		testenv.Equal(t, fmt.Sprint(err), []bool{err != nil, errors.Is(err, storage.ErrUnfit), errors.Is(err, storage.ErrUnsure)}, []bool{true, unfit, false})
	}
}

func aReadOnlyConnectionIsDropped(t *testing.T, url string) {
	s := open(t, url)
	storetest.Update(t, s, func(tx storage.Tx) error {
		return errors.Join(tx.Heartbeat(), postgres.Query(tx, `SET default_transaction_read_only = on`))
	})
	ids := storetest.AddPages(t, s, "1")
	testenv.Equal(t, "ready", storetest.Ready(t, s), ids)
}

// waiters counts the sessions that wait for a kind of event.
func waiters(t *testing.T, url, event string) (count int) {
	tamper(t, url, `SELECT count(*) FROM pg_stat_activity WHERE wait_event = '`+event+`'`, &count)
	return count
}

func anUnconfirmedCommitIsUnsure(t *testing.T, url string) {
	s := open(t, url)
	defer tamper(t, url, `SELECT pg_reload_conf()`)
	defer tamper(t, url, `ALTER SYSTEM RESET synchronous_standby_names`)
	tamper(t, url, `ALTER SYSTEM SET synchronous_standby_names = 'absent'`)
	tamper(t, url, `SELECT pg_reload_conf()`)

	ctx, giveUp := context.WithCancel(t.Context())
	var last page.ID
	failure := make(chan error)
	go func() {
		var err error
		for err == nil { // until the server has the new setting
			err = s.Update(ctx, func(tx storage.Tx) error {
				r := storetest.Waiting("a", "1", 0, tx.Now())
				err := tx.Add(r, storage.Keys{})
				last = r.ID
				return err
			})
		}
		failure <- err
	}()
	testenv.Eventually(t, "a wait for the standby", func() bool { return waiters(t, url, "SyncRep") > 0 })
	giveUp()
	err := <-failure
	testenv.Equal(t, fmt.Sprint(err), errors.Is(err, storage.ErrUnsure), true)
	testenv.Eventually(t, "the page, once the wait is cancelled", func() bool {
		_, err := storetest.Get(t, s, last)
		return err == nil
	})
}

func twoHostsLeadToThePrimary(t *testing.T, primary *testenv.Postgres, url string) {
	standby := primary.StartStandby(t)
	s := open(t, strings.Replace(url, primary.Address(), standby.Address()+","+primary.Address(), 1))
	ids := storetest.AddPages(t, s, "1")
	standby.AwaitReplayOf(primary)
	primary.Crash()
	standby.Promote()
	testenv.Eventually(t, "the new primary", func() bool { return s.Update(t.Context(), storage.Tx.Heartbeat) == nil })
	ids = append(ids, storetest.AddPages(t, s, "2")...)
	testenv.Equal(t, "ready", storetest.Ready(t, s), ids)
}

func aKilledUpgradeLeavesTheOlderFormat(t *testing.T, url string) {
	db, err := sql.Open("pgx", url)
	testenv.NoError(t, err)
	defer db.Close()
	formats, err := goose.NewProvider(goose.DialectPostgres, db, os.DirFS("migrations"))
	testenv.NoError(t, err)
	_, err = formats.UpTo(t.Context(), 2)
	testenv.NoError(t, err)
	obstacle, err := db.BeginTx(t.Context(), nil)
	testenv.NoError(t, err)
	_, err = obstacle.ExecContext(t.Context(), `LOCK TABLE refs`) // which the last step needs
	testenv.NoError(t, err)

	failure := make(chan error)
	go func() {
		_, err := postgres.Open(t.Context(), url, engine.Options{})
		failure <- err
	}()
	testenv.Eventually(t, "the last step", func() bool { return waiters(t, url, "relation") > 0 })
	tamper(t, url, `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'relation'`)
	testenv.Contains(t, fmt.Sprint(<-failure), "terminating connection")
	testenv.NoError(t, obstacle.Rollback())

	tamper(t, url, `SELECT due, packed FROM messages`)
	_, err = postgres.Visit(t.Context(), url)
	testenv.Contains(t, fmt.Sprint(err), "it has format 2")
	storetest.AddPages(t, open(t, url), "1")
}

func aNewerFormatIsRefused(t *testing.T, url string) {
	testenv.NoError(t, open(t, url).Close())
	tamper(t, url, `INSERT INTO goose_db_version (version_id, is_applied) VALUES (999, true)`)
	_, err := postgres.Open(t.Context(), url, engine.Options{})
	testenv.Contains(t, fmt.Sprint(err), "run the newer pagerbridge")
}
