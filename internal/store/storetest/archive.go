package storetest

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// Candidates returns all that a view offers for a filter, read in small steps.
func Candidates(t *testing.T, s storage.Store, filter storage.Filter) (ids []page.ID) {
	t.Helper()
	filter.Limit = 1
	testenv.NoError(t, s.View(t.Context(), func(v storage.View) error {
		for r, err := range v.(storage.Archive).Candidates(storage.Query{Filter: filter}) {
			if err != nil {
				return err
			}
			ids = append(ids, r.ID)
		}
		return nil
	}))
	return ids
}

// Totals returns a report's totals of all time, in order.
func Totals(t *testing.T, s storage.Store, report storage.Report) []storage.Total {
	t.Helper()
	return totalsBetween(t, s, report, time.Time{}, time.Now().Add(time.Hour))
}

func totalsBetween(t *testing.T, s storage.Store, report storage.Report, since, until time.Time) []storage.Total {
	t.Helper()
	totals, err := storage.Read(t.Context(), s, func(v storage.View) ([]storage.Total, error) { return v.(storage.Archive).Totals(report, since, until) })
	testenv.NoError(t, err)
	slices.SortFunc(totals, func(a, b storage.Total) int { return cmp.Compare(fmt.Sprint(a.Heading), fmt.Sprint(b.Heading)) })
	return totals
}

func send(r *record.Record) {
	r.Legs[0].State, r.Deliveries[0].State, r.Deliveries[0].PartsSent = page.Sent, page.Sent, 2
}

func fail(r *record.Record) { r.Legs[0].State, r.Deliveries[0].State = page.Failed, page.Failed }

func erase(tx storage.Tx, id page.ID) error {
	r, err := tx.Record(id)
	if err != nil {
		return err
	}
	return tx.Erase(r)
}

func tagsFollowARecord(t *testing.T, s storage.Store) {
	direct := AddPages(t, s, "5551001")[0]
	var alarm, member page.ID
	Update(t, s, func(tx storage.Tx) error {
		head := Waiting("a", "team", 0, tx.Now())
		head.Legs[0].Name, head.Alarm = "555-1001", &record.Alarm{Answer: record.Awaited}
		head.Message.Origin = page.Origin{Account: "Ward", Sender: "bed4"}
		err := tx.Add(head, storage.Keys{Recipient: "team"})
		for range 3 {
			row := Waiting("a", "Kim@example.org", 0, tx.Now())
			row.Message, row.Member = page.Message{}, &record.Member{Head: head.ID}
			fail(row)
			err = errors.Join(err, tx.Add(row, storage.Keys{}))
			alarm, member = head.ID, row.ID
		}
		return err
	})
	expect := func(filter storage.Filter, want ...page.ID) {
		t.Helper()
		testenv.Equal(t, fmt.Sprintf("%+v", filter), Candidates(t, s, filter), want)
	}
	expect(storage.Filter{}, alarm, direct)
	expect(storage.Filter{Recipient: "5551001"}, alarm, direct)
	expect(storage.Filter{Recipient: "5551001", Before: alarm}, direct)
	expect(storage.Filter{Answer: record.Awaited}, alarm)
	expect(storage.Filter{Recipient: "5551001", Answer: record.Accepted})
	expect(storage.Filter{Recipient: "kim"}, alarm)
	expect(storage.Filter{Account: "ward"}, alarm)
	expect(storage.Filter{Answer: record.Accepted})

	Update(t, s, func(tx storage.Tx) error {
		return errors.Join(erase(tx, member), Change(tx, alarm, func(r *record.Record) { r.Alarm.Answer = record.Accepted }))
	})
	expect(storage.Filter{Answer: record.Awaited})
	expect(storage.Filter{Answer: record.Accepted}, alarm)
	expect(storage.Filter{State: page.Failed}, alarm)
	Update(t, s, func(tx storage.Tx) error { return errors.Join(erase(tx, member-1), erase(tx, member-2)) })
	expect(storage.Filter{State: page.Failed})
	expect(storage.Filter{Recipient: "kim"})
}

func totalsFollowChangesAndOutliveErasing(t *testing.T, s storage.Store) {
	ids := AddPages(t, s, "1", "2", "Team/app")
	answer := func(answer record.Answer, after time.Duration) func(*record.Record) {
		return func(r *record.Record) { r.Alarm = &record.Alarm{Answer: answer, At: r.Received.Add(after)} }
	}
	Update(t, s, func(tx storage.Tx) error {
		return errors.Join(Change(tx, ids[0], send), Change(tx, ids[1], fail), Change(tx, ids[2], answer(record.Unanswered, time.Minute)))
	})
	testenv.Equal(t, "usage", Totals(t, s, storage.Usage),
		[]storage.Total{{Messages: 2, Parts: 2}, {Heading: storage.Heading{Outcome: storage.OutcomeFailed}, Messages: 1}})
	testenv.Equal(t, "answers", Totals(t, s, storage.Answers), []storage.Total{{Heading: storage.Heading{Name: "team", Outcome: "unanswered"}, Messages: 1}})

	undone := errors.New("undone")
	err := s.Update(t.Context(), func(tx storage.Tx) error { return errors.Join(Change(tx, ids[0], fail), undone) })
	testenv.Equal(t, "the change failed", errors.Is(err, undone), true)
	Update(t, s, func(tx storage.Tx) error {
		brief := Waiting("a", "4", 0, tx.Now())
		return errors.Join(Change(tx, ids[1], send), Change(tx, ids[2], answer(record.Accepted, 1234*time.Second)),
			tx.Add(brief, storage.Keys{}), erase(tx, brief.ID), erase(tx, ids[0]), erase(tx, ids[1]), erase(tx, ids[2]))
	})
	testenv.Equal(t, "usage after a retry", Totals(t, s, storage.Usage), []storage.Total{{Messages: 4, Parts: 4}})
	testenv.Equal(t, "answers after a late one", Totals(t, s, storage.Answers),
		[]storage.Total{{Heading: storage.Heading{Name: "team", Outcome: "accepted", Seconds: 1200}, Messages: 1}})
}

// There are enough periods for PostgreSQL to fold them meanwhile.
func totalsAddUpOverAnySpan(t *testing.T, s storage.Store) {
	random, start := rand.New(rand.NewPCG(1, 2)), time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	someTime := func() time.Time { return start.Add(time.Duration(random.IntN(20_000)) * storage.TotalsStep) }
	wait := func(at time.Time) int64 { return at.Unix() % 13 }
	times := make([]time.Time, 2300)
	for i := range times {
		times[i] = someTime().Add(time.Duration(i%2) * (storage.TotalsStep - 1))
	}
	Update(t, s, func(tx storage.Tx) (err error) {
		for _, at := range times {
			alarm := &record.Alarm{Answer: record.Accepted, At: at.Add(time.Duration(wait(at)) * time.Second)}
			err = errors.Join(err, tx.Add(&record.Record{Received: at, Alarm: alarm, Legs: []record.Leg{{Target: page.Target{Name: "1"}}}}, storage.Keys{}))
		}
		return err
	})
	for range 50 {
		since := someTime()
		until := since.Add(time.Duration(random.IntN(2<<random.IntN(15))) * storage.TotalsStep)
		var got int64
		for _, total := range totalsBetween(t, s, storage.Usage, since, until) {
			got += total.Messages
		}
		within := slices.DeleteFunc(slices.Clone(times), func(at time.Time) bool { return at.Before(since) || !at.Before(until) })
		testenv.Equal(t, fmt.Sprint(since, " to ", until), got, int64(len(within)))
		waits, wantWaits := map[int64]int64{}, map[int64]int64{}
		for _, total := range totalsBetween(t, s, storage.Answers, since, until) {
			waits[total.Seconds] = total.Messages
		}
		for _, at := range within {
			wantWaits[wait(at)]++
		}
		testenv.Equal(t, fmt.Sprint("waits from ", since, " to ", until), waits, wantWaits)
	}
	first, err := storage.Read(t.Context(), s, func(v storage.View) (time.Time, error) { return v.(storage.Archive).FirstTotal() })
	testenv.NoError(t, err)
	testenv.Equal(t, "first", first, slices.MinFunc(times, time.Time.Compare).Truncate(storage.TotalsStep))
}
