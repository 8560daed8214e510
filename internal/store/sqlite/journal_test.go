package sqlite_test

import (
	"bytes"
	"database/sql"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/sqlite"
	"github.com/pagerbridge/pagerbridge/internal/store/storetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// crash returns the path of a copy of a store's files as they are now.
func crash(t *testing.T, path string) string {
	t.Helper()
	crashed := filepath.Join(t.TempDir(), "test.db")
	for _, suffix := range []string{"", "-wal"} {
		content, err := os.ReadFile(path + suffix)
		testenv.NoError(t, err)
		testenv.NoError(t, os.WriteFile(crashed+suffix, content, 0o600))
	}
	return crashed
}

// The scripts are long, and on a fake clock, so they come from plain seeds.
func TestWhereARecordIsKeptChangesNoAnswer(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				random := rand.New(rand.NewPCG(seed, 0))
				s := storetest.NewScript(random)
				s.Disturb = func(tx storage.Tx) error { return sqlite.File(tx, random.IntN(4) == 0) }
				path := filepath.Join(t.TempDir(), "test.db")
				db := open(t, path)
				for range 150 {
					time.Sleep(time.Microsecond)
					s.Transact(t, db)
					switch random.IntN(50) {
					case 0:
						path = crash(t, path)
						db = open(t, path)
					case 1:
						visitor, err := sqlite.Visit(t.Context(), path)
						testenv.NoError(t, err)
						t.Cleanup(func() { visitor.Close() })
						time.Sleep(time.Microsecond)
						s.Transact(t, visitor)
					case 2:
						time.Sleep(60 * time.Millisecond) // a lull
						synctest.Wait()
					case 3, 4:
						s.CompareView(t, db)
					}
				}
			})
		})
	}
}

func TestAPageThatIsOvertakenWhileBeingSentStaysClaimed(t *testing.T) {
	s := open(t, filepath.Join(t.TempDir(), "test.db"))
	var claims []storage.ClaimedSlot
	storetest.Update(t, s, func(tx storage.Tx) error {
		failover, sending := storetest.Waiting("b", "1", 0, tx.Now()), storetest.Waiting("a", "1", 0, tx.Now())
		sending.Deliveries[0].Node = 7
		err := errors.Join(tx.Add(failover, storage.Keys{}), tx.Add(sending, storage.Keys{}))
		failover.Deliveries = append(failover.Deliveries, record.Delivery{Device: sending.Deliveries[0].Device, State: page.Queued})
		if err = errors.Join(err, tx.Save(failover), sqlite.File(tx, true)); err == nil {
			claims, err = tx.Claims()
		}
		return err
	})
	testenv.Equal(t, "claims", claims, []storage.ClaimedSlot{{Slot: record.Slot{Message: 2}, Node: 7}})
}

func TestAFilingThatFailsLosesNothing(t *testing.T) {
	for name, ask := range map[string]func(storage.Tx){
		"depths": func(tx storage.Tx) { _, _ = tx.Depths() },
		"search": func(tx storage.Tx) { _, _ = tx.Search(storage.Query{}) },
		"lines":  func(tx storage.Tx) { _, _ = tx.Lines("a", 1) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				path := filepath.Join(t.TempDir(), "test.db")
				s := open(t, path)
				db, err := sql.Open("sqlite", path)
				testenv.NoError(t, err)
				defer db.Close()
				_, err = db.ExecContext(t.Context(), `CREATE TRIGGER no_room BEFORE INSERT ON messages BEGIN SELECT RAISE(ABORT, 'disk is full'); END`)
				testenv.NoError(t, err)
				storetest.Update(t, s, func(tx storage.Tx) error { return tx.Add(storetest.Waiting("a", "1", 0, tx.Now()), storage.Keys{}) })

				if s.Update(t.Context(), func(tx storage.Tx) error { ask(tx); return nil }) == nil {
					t.Error("half a filing was committed")
				}
				time.Sleep(time.Second) // in which the lull's filing fails too
				_, err = storetest.Get(t, s, 1)
				testenv.NoError(t, err)
				_, err = storetest.Get(t, s, 2)
				testenv.Equal(t, "not found", errors.Is(err, page.ErrNotFound), true)
			})
		})
	}
}

func TestTheNewestTwinMayBeFiledFirst(t *testing.T) {
	s := open(t, filepath.Join(t.TempDir(), "test.db"))
	storetest.Update(t, s, func(tx storage.Tx) error {
		for _, state := range []page.State{page.Queued, page.Sent} {
			r := storetest.Waiting("a", "1", 0, tx.Now())
			r.Message.Origin.Ref, r.Deliveries[0].State = "ref", state
			if err := tx.Add(r, storage.Keys{Fingerprint: 1}); err != nil {
				return err
			}
		}
		if err := sqlite.File(tx, false); err != nil {
			return err
		}
		twin, err := tx.Twin("ref", 1, time.Hour)
		if err != nil {
			return err
		}
		return storetest.Differs("twin", twin.ID, 2, nil)
	})
}

func TestWithoutALullTheJournalStaysSmallAndKeepsNothingErased(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "test.db")
		s := open(t, path)
		const pages = 130
		for i := range pages {
			storetest.Update(t, s, func(tx storage.Tx) error {
				r := storetest.Waiting("a", "1", 0, tx.Now())
				if i > 0 {
					r.Deliveries[0].State, r.Message.Body.Text = page.Sent, strings.Repeat("x", 64<<10)
				}
				return tx.Add(r, storage.Keys{})
			})
		}
		db, err := sql.Open("sqlite", path)
		testenv.NoError(t, err)
		defer db.Close()
		var size int
		testenv.NoError(t, db.QueryRowContext(t.Context(), `SELECT sum(length(entries)) FROM journal`).Scan(&size))
		testenv.Equal(t, "under 7 MiB", size < 7<<20, true)

		storetest.Update(t, open(t, crash(t, path)), func(tx storage.Tx) error {
			slots, err := tx.Ready("a", 10)
			return storetest.Differs("ready after a crash", slots, []record.Slot{{Message: 1}}, err)
		})

		storetest.Update(t, s, func(tx storage.Tx) error {
			r, err := tx.Record(1)
			if err != nil {
				return err
			}
			return tx.Erase(r)
		})
		synctest.Wait()
		for _, suffix := range []string{"", "-wal"} {
			content, err := os.ReadFile(path + suffix)
			testenv.NoError(t, err)
			testenv.Equal(t, "erased text in test.db"+suffix, bytes.Contains(content, []byte("DROP TABLE queue; --")), false)
		}
	})
}

func TestADamagedJournalShowsAsAFailedMessageAndStopsNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "test.db")
		s := open(t, path)
		for _, address := range []string{"before", "damaged", "after", "damaged too"} {
			storetest.Update(t, s, func(tx storage.Tx) error { return tx.Add(storetest.Waiting("a", address, 0, tx.Now()), storage.Keys{}) })
		}
		storetest.Update(t, s, func(tx storage.Tx) error {
			r, err := tx.Record(3)
			return errors.Join(err, tx.Save(r))
		})
		path = crash(t, path)
		db, err := sql.Open("sqlite", path)
		testenv.NoError(t, err)
		_, err = db.ExecContext(t.Context(), `UPDATE journal SET entries = substr(entries, 1, length(entries) - 1) WHERE sequence IN (2, 4)`)
		testenv.NoError(t, errors.Join(err, db.Close()))

		var records []*record.Record
		storetest.Update(t, open(t, path), func(tx storage.Tx) (err error) {
			records, err = tx.Search(storage.Query{Filter: storage.Filter{Limit: 9}})
			return err
		})
		testenv.Equal(t, "records", len(records), 3)
		damage, after, before := records[0], records[1], records[2]
		testenv.Equal(t, "state", damage.State(), page.Failed)
		testenv.Contains(t, string(damage.Message.Body.Data), "damaged too")
		testenv.Equal(t, "the lost ids stay unused", damage.ID > 4, true)
		testenv.Equal(t, "waiting", []page.State{before.State(), after.State()}, []page.State{page.Queued, page.Queued})
		testenv.Equal(t, "in doubt", []bool{before.Deliveries[0].PossibleDuplicate, after.Deliveries[0].PossibleDuplicate}, []bool{true, false})
	})
}

func TestWhatWasErasedJustBeforeACrashLeavesTheLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "test.db")
		s := open(t, path)
		for range 2 { // the second comes too soon for the log to be emptied again
			id := storetest.AddPages(t, s, "1")[0]
			storetest.Update(t, s, func(tx storage.Tx) error {
				r, err := tx.Record(id)
				if err != nil {
					return err
				}
				return tx.Erase(r)
			})
		}
		synctest.Wait()
		path = crash(t, path)
		open(t, path)
		for _, suffix := range []string{"", "-wal"} {
			content, err := os.ReadFile(path + suffix)
			testenv.NoError(t, err)
			testenv.Equal(t, "erased text in test.db"+suffix, bytes.Contains(content, []byte("DROP TABLE queue; --")), false)
		}
	})
}
