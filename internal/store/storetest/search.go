package storetest

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func searchDepthAndErasing(t *testing.T, s storage.Store) {
	start := time.Now().Add(-time.Hour).UTC()
	var ids []page.ID
	for i := range 4 {
		r := Waiting("a", "1", 0, start.Add(time.Duration(i)*time.Minute))
		r.Message.Origin = page.Origin{Sender: "Ward", Ref: "r" + strconv.Itoa(i)}
		r.Deliveries[0].OfferedAt = r.Received
		Update(t, s, func(tx storage.Tx) error { return tx.Add(r, storage.Keys{Recipient: strconv.Itoa(i % 2)}) })
		ids = append(ids, r.ID)
	}
	var old []page.ID
	var ready, found []record.Slot
	Update(t, s, func(tx storage.Tx) (err error) {
		if old, err = tx.Oldest(0, start.Add(time.Second), 10); err != nil {
			return err
		}
		r, err := tx.Record(ids[0])
		if err != nil {
			return err
		}
		var readyErr, findErr error
		err = tx.Erase(r)
		ready, readyErr = tx.Ready("a", 10)
		found, findErr = tx.Find(record.AnyPhoneLink, "to 1", start, 10)
		return errors.Join(err, readyErr, findErr)
	})
	testenv.Equal(t, "oldest", old, ids[:1])
	testenv.Equal(t, "ready", ready, []record.Slot{{Message: ids[1]}})
	testenv.Equal(t, "found", found, []record.Slot{{Message: ids[3]}, {Message: ids[2]}, {Message: ids[1]}})
	testenv.NoError(t, s.View(t.Context(), func(v storage.View) error {
		depths, err := v.Depths()
		testenv.Equal(t, "depths", depths, map[string]storage.Depth{"a": {Waiting: 3, Oldest: start.Add(time.Minute)}})
		count, countErr := v.Waiting("a", 2)
		testenv.Equal(t, "waiting", count, 2)
		for _, test := range []struct {
			storage.Query
			want []page.ID
		}{
			{storage.Query{Filter: storage.Filter{Recipient: "1", Sender: "ward", State: page.Queued}}, []page.ID{ids[3], ids[1]}},
			{storage.Query{Filter: storage.Filter{Ref: "r1"}, ID: ids[2]}, []page.ID{ids[2], ids[1]}},
			{storage.Query{Filter: storage.Filter{Since: start.Add(2 * time.Minute), Until: start.Add(3 * time.Minute)}}, ids[2:3]},
			{storage.Query{Filter: storage.Filter{State: page.Failed}}, nil},
		} {
			test.Limit = 10
			records, err := v.Search(test.Query)
			testenv.NoError(t, err)
			var got []page.ID
			for _, r := range records {
				got = append(got, r.ID)
			}
			testenv.Equal(t, fmt.Sprint(test.Query), got, test.want)
		}
		return errors.Join(err, countErr)
	}))
}

func searchPassesOverMembers(t *testing.T, s storage.Store) {
	var heads []page.ID
	for _, state := range []page.State{page.Queued, page.Sent, page.Queued} {
		Update(t, s, func(tx storage.Tx) error {
			head := Waiting("a", "team", 0, tx.Now())
			head.Legs[0].State, head.Deliveries = state, nil
			err := tx.Add(head, storage.Keys{Recipient: "team"})
			for i := range 300 {
				member := Waiting("a", strconv.Itoa(i), 0, tx.Now())
				member.Member = &record.Member{Head: head.ID}
				err = errors.Join(err, tx.Add(member, storage.Keys{}), Differs("id", member.ID, head.ID+page.ID(i)+1, nil))
			}
			heads = slices.Insert(heads, 0, head.ID)
			return errors.Join(err, tx.Save(head))
		})
	}
	for query, want := range map[storage.Query][]page.ID{
		{Filter: storage.Filter{Limit: 9}}:                             heads,
		{Filter: storage.Filter{Limit: 2}}:                             heads[:2],
		{Filter: storage.Filter{Limit: 9, Before: heads[0]}}:           heads[1:],
		{Filter: storage.Filter{Limit: 9, Recipient: "team"}}:          heads,
		{Filter: storage.Filter{Limit: 9, State: page.Queued}}:         {heads[0], heads[2]},
		{Filter: storage.Filter{Limit: 9, State: "member"}}:            nil,
		{Filter: storage.Filter{Limit: 9, Ref: "x"}, ID: heads[0] + 1}: nil,
	} {
		testenv.Equal(t, fmt.Sprint(query), Search(t, s, query), want)
	}
	testenv.Equal(t, "ready", len(Ready(t, s)), 100)
}

func oldestPassesPagesFromAFastClock(t *testing.T, s storage.Store) {
	now := time.Now()
	var old []page.ID
	Update(t, s, func(tx storage.Tx) error {
		for _, run := range []struct {
			count int
			age   time.Duration
		}{{1, -time.Hour}, {3, time.Hour}, {100, -time.Hour}, {150, time.Hour}, {20, 0}} {
			for range run.count {
				r := &record.Record{Received: now.Add(-run.age)}
				if err := tx.Add(r, storage.Keys{}); err != nil {
					return err
				}
				if run.age > 0 {
					old = append(old, r.ID)
				}
			}
		}
		return nil
	})
	Update(t, s, func(tx storage.Tx) error {
		cutoff := now.Add(-time.Minute)
		first, firstErr := tx.Oldest(0, cutoff, 64)
		rest, restErr := tx.Oldest(old[63], cutoff, 1000)
		none, err := tx.Oldest(0, now.Add(-2*time.Hour), 64)
		return errors.Join(Differs("first", first, old[:64], firstErr), Differs("rest", rest, old[64:], restErr), Differs("none", none, nil, err))
	})
}
