package sqlite_test

import (
	"bytes"
	"database/sql"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store"
	"github.com/pagerbridge/pagerbridge/internal/store/sqlite"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

var (
	scriptLinks  = []string{"a", "b"}
	scriptSentAt = time.Unix(1e9, 0).UTC()
)

// A script makes the same random changes to a store and to a model.
type script struct {
	*rand.Rand
	model  model
	lastID page.ID
}

func pick[T any](s *script, items ...T) T { return items[s.IntN(len(items))] }

// page returns a record that arrives now or, like a failover, arrived long ago.
func (s *script) page(now time.Time, oneLateIn int) *record.Record {
	arrival := now
	if s.IntN(oneLateIn) == 0 {
		arrival = now.Add(-time.Duration(s.Int64N(int64(time.Hour))))
	}
	r := waiting(pick(s, "a", "a", "b"), pick(s, "1", "1", "2"), pick(s, 0, 0, page.High), arrival)
	r.Message.Origin.Ref = "ref"
	r.Legs[0].Deadline = now.Add(time.Duration(s.IntN(100)-20) * time.Hour)
	return r
}

func (s *script) add(tx storage.Tx) error {
	r := s.page(tx.Now(), 20)
	if err := tx.Add(r, storage.Keys{Fingerprint: 1}); err != nil {
		return err
	}
	s.lastID++
	return errors.Join(differs("id", r.ID, s.lastID, nil), s.model.put(r))
}

// advance takes a record's deliveries a step further, or gives it another.
func (s *script) advance(tx storage.Tx, r *record.Record) {
	if s.IntN(4) == 0 {
		more := s.page(tx.Now(), 2)
		more.Deliveries[0].Leg = len(r.Legs)
		r.Legs, r.Deliveries = append(r.Legs, more.Legs...), append(r.Deliveries, more.Deliveries...)
		return
	}
	records := s.model.records()
	for _, entry := range r.Queue() {
		d, slot := &r.Deliveries[entry.Delivery], record.Slot{Message: r.ID, Delivery: entry.Delivery}
		switch {
		case s.IntN(6) == 0:
			d.State, d.Node = page.Cancelled, 0
		case d.Node != 0 && s.IntN(2) == 0:
			d.State, d.Node, d.SentAt, d.Refs = page.Sent, 0, scriptSentAt, []string{"x"}
		case d.Node != 0:
			d.Node, d.RetryAt = 0, pick(s, time.Time{}, tx.Now().Add(time.Minute))
		case entry.Resting:
			d.RetryAt = time.Time{}
		case slices.ContainsFunc(queueOf(records, d.Link), func(row modelRow) bool { return row.slot == slot && row.ready() }):
			d.Node = 7
		}
	}
}

func (s *script) step(tx storage.Tx) error {
	ids := slices.Sorted(maps.Keys(s.model))
	if len(ids) == 0 || len(ids) < 6 && s.IntN(3) == 0 {
		return s.add(tx)
	}
	r, err := s.model.compareRecord(tx, pick(s, ids...))
	if err == nil && s.IntN(8) == 0 { // with the record in hand
		err = sqlite.File(tx, s.IntN(4) == 0)
	}
	if err != nil {
		return err
	}
	switch n := s.IntN(40); {
	case n == 0:
		return s.model.compareView(tx)
	case n < 4:
		delete(s.model, r.ID)
		return tx.Erase(r)
	case n < 8:
		r.Deliveries[0].State, r.Message.Body.Text = page.Failed, "never saved"
		return nil
	}
	s.advance(tx, r)
	return errors.Join(tx.Save(r), s.model.put(r))
}

// transact runs a few steps, and sometimes has them fail.
func (s *script) transact(t *testing.T, db storage.Store) {
	t.Helper()
	errChangedItsMind := errors.New("changed its mind")
	before, lastID := maps.Clone(s.model), s.lastID
	err := db.Update(t.Context(), func(tx storage.Tx) error {
		for range 1 + s.IntN(6) {
			if err := s.step(tx); err != nil {
				return err
			}
		}
		if err := s.model.compare(tx); err != nil || s.IntN(10) > 0 {
			return err
		}
		return errChangedItsMind
	})
	if errors.Is(err, errChangedItsMind) {
		s.model, s.lastID, err = before, lastID, nil
	}
	testenv.NoError(t, err)
}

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
				s := &script{Rand: rand.New(rand.NewPCG(seed, 0)), model: model{}}
				path := filepath.Join(t.TempDir(), "test.db")
				db := openSQLite(t, path)
				for range 150 {
					time.Sleep(time.Microsecond)
					s.transact(t, db)
					switch s.IntN(50) {
					case 0:
						path = crash(t, path)
						db = openSQLite(t, path)
					case 1:
						visitor, err := store.Visit(t.Context(), path)
						testenv.NoError(t, err)
						t.Cleanup(func() { visitor.Close() })
						time.Sleep(time.Microsecond)
						s.transact(t, visitor)
					case 2:
						time.Sleep(60 * time.Millisecond) // a lull
						synctest.Wait()
					case 3, 4:
						testenv.NoError(t, db.View(t.Context(), s.model.compareView))
					}
				}
			})
		})
	}
}

func TestAPageThatIsOvertakenWhileBeingSentStaysClaimed(t *testing.T) {
	s := openSQLite(t, filepath.Join(t.TempDir(), "test.db"))
	var claims []storage.ClaimedSlot
	update(t, s, func(tx storage.Tx) error {
		failover, sending := waiting("b", "1", 0, tx.Now()), waiting("a", "1", 0, tx.Now())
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
				s := openSQLite(t, path)
				db, err := sql.Open("sqlite", path)
				testenv.NoError(t, err)
				defer db.Close()
				_, err = db.ExecContext(t.Context(), `CREATE TRIGGER no_room BEFORE INSERT ON messages BEGIN SELECT RAISE(ABORT, 'disk is full'); END`)
				testenv.NoError(t, err)
				update(t, s, func(tx storage.Tx) error { return tx.Add(waiting("a", "1", 0, tx.Now()), storage.Keys{}) })

				if s.Update(t.Context(), func(tx storage.Tx) error { ask(tx); return nil }) == nil {
					t.Error("half a filing was committed")
				}
				time.Sleep(time.Second) // in which the lull's filing fails too
				_, err = get(t, s, 1)
				testenv.NoError(t, err)
				_, err = get(t, s, 2)
				testenv.Equal(t, "not found", errors.Is(err, page.ErrNotFound), true)
			})
		})
	}
}

func TestTheNewestTwinMayBeFiledFirst(t *testing.T) {
	s := openSQLite(t, filepath.Join(t.TempDir(), "test.db"))
	update(t, s, func(tx storage.Tx) error {
		for _, state := range []page.State{page.Queued, page.Sent} {
			r := waiting("a", "1", 0, tx.Now())
			r.Message.Origin.Ref, r.Deliveries[0].State = "ref", state
			if err := tx.Add(r, storage.Keys{Fingerprint: 1}); err != nil {
				return err
			}
		}
		return errors.Join(sqlite.File(tx, false), compareTwin(tx, []*record.Record{{ID: 1}, {ID: 2}}))
	})
}

func TestWithoutALullTheJournalStaysSmallAndKeepsNothingErased(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "test.db")
		s := openSQLite(t, path)
		const pages = 130
		for i := range pages {
			update(t, s, func(tx storage.Tx) error {
				r := waiting("a", "1", 0, tx.Now())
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
		testenv.NoError(t, db.QueryRowContext(t.Context(), `SELECT sum(length(batch)) FROM journal`).Scan(&size))
		testenv.Equal(t, "under 7 MiB", size < 7<<20, true)

		update(t, openSQLite(t, crash(t, path)), func(tx storage.Tx) error {
			slots, err := tx.Ready("a", 10)
			return differs("ready after a crash", slots, []record.Slot{{Message: 1}}, err)
		})

		update(t, s, func(tx storage.Tx) error {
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
		s := openSQLite(t, path)
		for _, address := range []string{"before", "damaged", "after", "damaged too"} {
			update(t, s, func(tx storage.Tx) error { return tx.Add(waiting("a", address, 0, tx.Now()), storage.Keys{}) })
		}
		update(t, s, func(tx storage.Tx) error {
			r, err := tx.Record(3)
			return errors.Join(err, tx.Save(r))
		})
		path = crash(t, path)
		db, err := sql.Open("sqlite", path)
		testenv.NoError(t, err)
		_, err = db.ExecContext(t.Context(), `UPDATE journal SET batch = substr(batch, 1, length(batch) - 1) WHERE sequence IN (2, 4)`)
		testenv.NoError(t, errors.Join(err, db.Close()))

		var records []*record.Record
		update(t, openSQLite(t, path), func(tx storage.Tx) (err error) {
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
