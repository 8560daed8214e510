//go:build unix

package postgres_test

import (
	"errors"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/postgres"
	"github.com/pagerbridge/pagerbridge/internal/store/storetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A life takes some pages through the transactions that the core runs.
type life struct {
	pages int
	ids   []page.ID
}

func (l *life) accept(tx storage.EngineTx) error {
	wants := storage.Wants{Adds: l.pages}
	for i := range l.pages {
		wants.Locks, wants.Twins = append(wants.Locks, strconv.Itoa(i)), append(wants.Twins, storage.TwinKey{Ref: "ref", Fingerprint: int64(i)})
	}
	err := tx.Preload(wants)
	for i, twin := range wants.Twins {
		r := storetest.Waiting("a", strconv.Itoa(i), page.High, tx.Now().Add(-2*time.Hour))
		r.Message.Origin.Ref = twin.Ref
		lockErr := tx.Lock(wants.Locks[i])
		_, twinErr := tx.Twin(twin.Ref, twin.Fingerprint, time.Hour)
		err = errors.Join(err, lockErr, storetest.Differs("twin", twinErr, page.ErrNotFound, nil), tx.Add(r, storage.Keys{Fingerprint: twin.Fingerprint}))
		l.ids = append(l.ids, r.ID)
	}
	return err
}

func (l *life) changeAll(tx storage.Tx, change func(*record.Record)) (err error) {
	for _, id := range l.ids {
		err = errors.Join(err, storetest.Change(tx, id, change))
	}
	return err
}

func (l *life) fireTimers(tx storage.EngineTx) error {
	due, _, err := tx.Due(l.pages)
	return errors.Join(storetest.Differs("due", due, l.ids, err), l.changeAll(tx, func(r *record.Record) { r.Legs[0].Deadline = tx.Now().Add(time.Hour) }))
}

func (l *life) claim(tx storage.EngineTx) error {
	_, backlogsErr := tx.Backlogs()
	slots, err := tx.Ready("a", l.pages)
	return errors.Join(backlogsErr, storetest.Differs("ready", len(slots), l.pages, err), l.changeAll(tx, func(r *record.Record) { r.Deliveries[0].Node = 7 }))
}

func (l *life) settle(tx storage.EngineTx) error {
	return errors.Join(tx.Preload(storage.Wants{Records: l.ids}), l.changeAll(tx, func(r *record.Record) {
		d := &r.Deliveries[0]
		r.Legs[0].State, d.State, d.Node, d.SentAt, d.Refs = page.Sent, page.Sent, 0, tx.Now(), []string{d.Address}
	}))
}

func (l *life) erase(tx storage.EngineTx) error {
	ids, err := tx.Oldest(l.ids[0]-1, tx.Now().Add(-time.Hour), l.pages)
	records, readErr := storage.Records(tx, ids)
	for _, r := range records {
		err = errors.Join(err, tx.Erase(r))
	}
	return errors.Join(readErr, storetest.Differs("oldest", ids, l.ids, err))
}

// steps returns the transactions of a life, in order.
func steps(pages int) []func(storage.EngineTx) error {
	l := &life{pages: pages}
	return []func(storage.EngineTx) error{l.accept, l.fireTimers, l.claim, l.settle, l.erase}
}

func sixtyFourPagesCostTheRoundTripsOfOne(t *testing.T, url string) {
	s, meter := openMetered(t, url)
	for _, pages := range []int{1, 64} {
		var roundTrips, statements []int
		for _, step := range steps(pages) {
			storetest.Update(t, s, func(tx storage.Tx) error { return step(storage.Extend(tx)) })
			spent := meter.take()
			roundTrips, statements = append(roundTrips, spent.RoundTrips), append(statements, spent.Statements)
		}
		testenv.Equal(t, "round trips", roundTrips, []int{2, 2, 3, 2, 4})
		testenv.Equal(t, "statements", statements, []int{12, 8, 8, 10, 8})
	}
}

func aLargeGroupCostsInProportion(t *testing.T, url string) {
	s, meter := openMetered(t, url)
	pageGroup := func(members int) cost {
		storetest.Update(t, s, func(tx storage.Tx) error {
			head := &record.Record{Received: tx.Now()}
			err := errors.Join(storage.Extend(tx).Preload(storage.Wants{Adds: 1 + members}), tx.Add(head, storage.Keys{}))
			for i := range members {
				r := storetest.Waiting("a", strconv.Itoa(i), 0, tx.Now())
				r.Member = &record.Member{Head: head.ID}
				err = errors.Join(err, tx.Add(r, storage.Keys{}))
			}
			return errors.Join(err, tx.Save(head))
		})
		return meter.take()
	}
	small, large := pageGroup(100), pageGroup(1000)
	if large.RoundTrips != 2 || large.Statements > small.Statements || large.Bytes > 11*small.Bytes {
		t.Errorf("100 members cost %+v, and 1,000 cost %+v", small, large)
	}
}

// The tables are vacuumed while nearly empty, which is the worst that a planner can be told.
func plansMadeForEmptyTablesServeLargeOnes(t *testing.T, url string) {
	s := open(t, url)
	tamper(t, url, `DO $$ DECLARE t text; BEGIN FOREACH t IN ARRAY '{messages,queue,timers,refs,notes}'::text[] LOOP
		EXECUTE format('ALTER TABLE %I SET (autovacuum_enabled = off)', t); END LOOP; END $$`)
	storetest.AddPages(t, s, "other")
	tamper(t, url, `VACUUM ANALYZE`)
	queries := func(tx storage.EngineTx) error {
		_, linesErr := tx.Lines("a", 2)
		_, restingErr := tx.Resting("a", 2)
		_, claimsErr := tx.Claims()
		_, waitingErr := tx.Waiting("a", 2)
		_, findErr := tx.Find("a", "id 1", time.Unix(0, 0), 2)
		_, _, dueErr := tx.Due(2)
		_, oldestErr := tx.Oldest(0, time.Unix(0, 0), 64)
		_, noteErr := tx.Note("s", "absent")
		err := errors.Join(linesErr, restingErr, claimsErr, waitingErr, findErr, dueErr, oldestErr, tx.DeleteNote("s", "1"),
			storetest.Differs("note", noteErr, page.ErrNotFound, nil))
		for _, filter := range []storage.Filter{{}, {Recipient: "other"}, {Sender: "ward"}, {State: page.Queued}, {Ref: "x"}, {Recipient: "other", Sender: "ward"}} {
			filter.Limit = 1
			_, searchErr := tx.Search(storage.Query{Filter: filter})
			err = errors.Join(err, searchErr)
		}
		return err
	}
	rowsRead := func() (counts []int) {
		const soFar = `SELECT sum(pg_stat_get_xact_tuples_returned(oid))::bigint FROM pg_class WHERE relnamespace = current_schema::text::regnamespace AND relname <> 'nodes'`
		for _, step := range append(steps(4), queries) {
			storetest.Update(t, s, func(tx storage.Tx) error {
				var before, after int
				err := errors.Join(postgres.Query(tx, soFar, &before), step(storage.Extend(tx)), postgres.Query(tx, soFar, &after))
				counts = append(counts, after-before)
				return err
			})
		}
		return counts
	}
	rowsRead()
	tamper(t, url, `
		CREATE TEMPORARY VIEW many AS SELECT n, 4000000000000000000 + n AS late FROM generate_series(100, 5099) AS n;
		INSERT INTO messages (id, received, state, due_at, recipient, sender, ref, fingerprint, encoded)
			SELECT n, late, 'member', late, '', '', 'ref', n, (SELECT encoded FROM messages WHERE id = 1) FROM many;
		SELECT setval('messages_id_seq', 5099);
		INSERT INTO timers SELECT n % 4 - 2, late, n FROM many;
		INSERT INTO queue SELECT 'a', CASE WHEN n % 2 = 0 THEN '1' ELSE 'x' || n END, n % 2 * 2 - 1, late, n, 0, n % 2, 0, 0 FROM many;
		INSERT INTO refs SELECT 'a', 'id 1', n, n, 0 FROM many;
		INSERT INTO notes SELECT 's', n, '' FROM many`)
	if counts := rowsRead(); slices.Max(counts) > 200 {
		t.Errorf("among 5,000 rows, the steps read %v", counts)
	}
}

func aBusyQueueIsVacuumed(t *testing.T, url string) {
	s := open(t, url)
	l := &life{ids: storetest.AddPages(t, s, slices.Repeat([]string{"1"}, 5000)...)}
	storetest.Update(t, s, func(tx storage.Tx) error {
		return errors.Join(storage.Extend(tx).Preload(storage.Wants{Records: l.ids}), l.changeAll(tx, func(r *record.Record) { r.Deliveries[0].Node = 7 }))
	})
	storetest.Update(t, s, func(tx storage.Tx) error { return l.settle(storage.Extend(tx)) })
	testenv.Eventually(t, "a vacuum", func() (done bool) {
		tamper(t, url, `SELECT pg_stat_get_vacuum_count('queue'::regclass) > 0 AND pg_stat_get_vacuum_count('timers'::regclass) > 0`, &done)
		return done
	})
}
