package storetest

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func aRecordComesBackWhole(t *testing.T, s storage.Store) {
	want := Waiting("a", "1", page.High, time.Now())
	want.Message.Origin.Ref = "7"
	Update(t, s, func(tx storage.Tx) error { return tx.Add(want, storage.Keys{Fingerprint: -9}) })
	got, err := Get(t, s, want.ID)
	testenv.NoError(t, err)
	testenv.Equal(t, "message", got.Message, want.Message)
	testenv.Equal(t, "legs", got.Legs, want.Legs)
	Update(t, s, func(tx storage.Tx) error {
		if _, err := tx.Twin("7", 9, time.Hour); !errors.Is(err, page.ErrNotFound) {
			return fmt.Errorf("another fingerprint: %w", err)
		}
		got, err = tx.Twin("7", -9, time.Hour)
		return err
	})
	testenv.Equal(t, "twin", got.ID, want.ID)
}

func aFailedChangeLeavesNothingAndSpoilsNoOther(t *testing.T, s storage.Store) {
	var group sync.WaitGroup
	for i := range 60 {
		group.Go(func() {
			err := s.Update(t.Context(), func(tx storage.Tx) error {
				if err := tx.Add(Waiting("a", strconv.Itoa(i), 0, tx.Now()), storage.Keys{}); err != nil || i%3 == 0 {
					return err
				}
				if i%3 == 1 {
					panic("bug")
				}
				return errors.New("changed its mind")
			})
			if (err == nil) != (i%3 == 0) || errors.Is(err, storage.ErrUnfit) != (i%3 == 1) {
				t.Errorf("change %d: %v", i, err)
			}
		})
	}
	group.Wait()
	testenv.Equal(t, "pages", len(Ready(t, s)), 20)
}

func aTransactionSeesItsOwnChanges(t *testing.T, s storage.Store) {
	twin := func(now time.Time) *record.Record {
		r := Waiting("a", "1", 0, now)
		r.Message.Origin.Ref = "7"
		return r
	}
	older := twin(time.Now())
	Update(t, s, func(tx storage.Tx) error { return tx.Add(older, storage.Keys{Fingerprint: 9}) })
	Update(t, s, func(tx storage.Tx) error {
		newestTwin := func(want page.ID) error {
			r, err := tx.Twin("7", 9, time.Hour)
			if err != nil {
				return err
			}
			return Differs("twin", r.ID, want, nil)
		}
		noteIs := func(want string, wantErr error) error {
			note, err := tx.Note("s", "k")
			return Differs("note", []any{string(note.Value), err}, []any{want, wantErr}, nil)
		}
		newer := twin(tx.Now())
		return errors.Join(
			tx.(storage.EngineTx).Preload(storage.Wants{
				Locks: []string{"x"}, Records: []page.ID{older.ID, 1 << 40}, Adds: 1,
				Notes: []storage.NoteKey{{Space: "s", Key: "k"}}, Twins: []storage.TwinKey{{Ref: "7", Fingerprint: 9}},
			}),
			newestTwin(older.ID), tx.Add(newer, storage.Keys{Fingerprint: 9}), newestTwin(older.ID+1), tx.Erase(newer), newestTwin(older.ID),
			noteIs("", page.ErrNotFound), tx.SetNote(page.Note{Space: "s", Key: "k", Value: []byte("v")}), tx.Lock("y"), noteIs("v", nil),
			tx.DeleteNote("s", "k"), noteIs("", page.ErrNotFound))
	})
	ids := AddPages(t, s, "2", "3")
	testenv.NoError(t, s.View(t.Context(), func(v storage.View) error {
		records, err := v.(storage.EngineView).Records([]page.ID{ids[1], 1 << 40, older.ID + 1, older.ID, ids[0]})
		return Differs("records", idsOf(records), []page.ID{ids[1], older.ID, ids[0]}, err)
	}))
}

func notes(t *testing.T, s storage.Store) {
	Update(t, s, func(tx storage.Tx) (err error) {
		for _, key := range []string{"b 2", "b 1", "a", "b é", "c", "b 1"} {
			err = errors.Join(err, tx.SetNote(page.Note{Space: "s", Key: key, Value: []byte("\x00" + key)}))
		}
		return errors.Join(err, tx.SetNote(page.Note{Space: "other", Key: "b 3"}), tx.DeleteNote("s", "b 2"), tx.DeleteNote("s", "absent"))
	})
	testenv.NoError(t, s.View(t.Context(), func(v storage.View) error {
		got, err := v.Notes("s", "b ", 10)
		testenv.Equal(t, "notes", got, []page.Note{{Space: "s", Key: "b 1", Value: []byte("\x00b 1")}, {Space: "s", Key: "b é", Value: []byte("\x00b é")}})
		if _, err := v.Note("s", "b 2"); !errors.Is(err, page.ErrNotFound) {
			t.Errorf("a deleted note: %v", err)
		}
		return err
	}))
}

func timersFireByUrgency(t *testing.T, s storage.Store) {
	now := time.Now()
	expiredFor := func(d time.Duration, priority page.Priority) *record.Record {
		return Waiting("a", "1", priority, now.Add(-time.Hour-d))
	}
	escalation := expiredFor(time.Second, page.Low)
	escalation.Next = &record.NextStep{At: now.Add(time.Minute)}
	inOrder := []*record.Record{
		escalation, expiredFor(time.Minute, page.High), expiredFor(3*time.Minute, 0), expiredFor(2*time.Minute, 0), expiredFor(time.Hour, page.Low),
	}
	due := func(tx storage.Tx) error {
		first, _, firstErr := tx.Due(2)
		all, next, err := tx.Due(10)
		return errors.Join(Differs("first", first, idsOf(inOrder[:2]), firstErr), Differs("all", all, idsOf(inOrder), err),
			Differs("next", next.UTC(), now.Add(time.Hour).UTC(), nil))
	}
	Update(t, s, func(tx storage.Tx) error {
		err := errors.Join(tx.Add(Waiting("b", "1", page.High, now.Add(time.Minute)), storage.Keys{}), tx.Add(Waiting("b", "1", page.Low, now), storage.Keys{}))
		for _, r := range slices.Backward(inOrder) {
			err = errors.Join(err, tx.Add(r, storage.Keys{}))
		}
		return errors.Join(err, due(tx))
	})
	Update(t, s, due)
}
