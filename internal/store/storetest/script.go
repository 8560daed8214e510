package storetest

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

var (
	scriptLinks  = []string{"a", "b"}
	scriptSentAt = time.Unix(1e9, 0).UTC()
)

// A Script makes the same random changes to a store and to a model.
type Script struct {
	// Disturb, if set, is sometimes called with a record in hand. It must change no answer.
	Disturb func(storage.Tx) error

	random *rand.Rand
	model  model
	lastID page.ID
}

// NewScript returns the script that a source of chance makes.
func NewScript(random *rand.Rand) *Script { return &Script{random: random, model: model{}} }

func pick[T any](s *Script, items ...T) T { return items[s.random.IntN(len(items))] }

// page returns a record that arrives now or, like a failover, arrived long ago.
func (s *Script) page(now time.Time, oneLateIn int) *record.Record {
	arrival := now
	if s.random.IntN(oneLateIn) == 0 {
		arrival = now.Add(-time.Duration(s.random.Int64N(int64(time.Hour))))
	}
	r := Waiting(pick(s, "a", "a", "b"), pick(s, "1", "1", "2"), pick(s, 0, 0, 0, page.Low, page.High), arrival)
	r.Message.Origin.Ref, r.Legs[0].Yields = "ref", s.random.IntN(5) == 0
	r.Legs[0].Deadline = now.Add(time.Duration(s.random.IntN(100)-20) * time.Hour)
	return r
}

func (s *Script) add(tx storage.Tx) error {
	r := s.page(tx.Now(), 20)
	if err := tx.Add(r, storage.Keys{Fingerprint: 1}); err != nil {
		return err
	}
	err := Differs("a new id", r.ID > s.lastID, true, nil)
	s.lastID = r.ID
	return errors.Join(err, s.model.put(r))
}

// advance takes a record's deliveries a step further, or gives it another.
func (s *Script) advance(tx storage.Tx, r *record.Record) {
	if s.random.IntN(4) == 0 {
		more := s.page(tx.Now(), 2)
		more.Deliveries[0].Leg = len(r.Legs)
		r.Legs, r.Deliveries = append(r.Legs, more.Legs...), append(r.Deliveries, more.Deliveries...)
		return
	}
	records := s.model.records()
	for _, entry := range r.Queue() {
		d, slot := &r.Deliveries[entry.Delivery], record.Slot{Message: r.ID, Delivery: entry.Delivery}
		switch {
		case s.random.IntN(6) == 0:
			d.State, d.Node = page.Cancelled, 0
		case d.Node != 0 && s.random.IntN(2) == 0:
			d.State, d.Node, d.SentAt, d.Refs = page.Sent, 0, scriptSentAt, []string{"x"}
		case d.Node != 0:
			d.Node, d.RetryAt = 0, pick(s, time.Time{}, tx.Now().Add(time.Minute))
		case entry.Resting:
			d.RetryAt = time.Time{}
		case s.random.IntN(8) == 0 || slices.ContainsFunc(queueOf(records, d.Link), func(row modelRow) bool { return row.slot == slot && row.ready() }):
			d.Node = 7
		}
	}
}

func (s *Script) step(tx storage.Tx) error {
	ids := slices.Sorted(maps.Keys(s.model))
	if len(ids) == 0 || len(ids) < 6 && s.random.IntN(3) == 0 {
		return s.add(tx)
	}
	r, err := s.model.compareRecord(tx, pick(s, ids...))
	if err == nil && s.Disturb != nil && s.random.IntN(8) == 0 {
		err = s.Disturb(tx)
	}
	if err != nil {
		return err
	}
	switch n := s.random.IntN(40); {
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

// Transact runs a few steps, and sometimes has them fail.
func (s *Script) Transact(t *testing.T, db storage.Store) {
	t.Helper()
	errChangedItsMind := errors.New("changed its mind")
	before, lastID := maps.Clone(s.model), s.lastID
	err := db.Update(t.Context(), func(tx storage.Tx) error {
		for range 1 + s.random.IntN(6) {
			if err := s.step(tx); err != nil {
				return err
			}
		}
		if err := s.model.compare(tx); err != nil || s.random.IntN(10) > 0 {
			return err
		}
		return errChangedItsMind
	})
	if errors.Is(err, errChangedItsMind) {
		s.model, s.lastID, err = before, lastID, nil
	}
	testenv.NoError(t, err)
}

// CompareView checks what a view of the store shows.
func (s *Script) CompareView(t *testing.T, db storage.Store) {
	t.Helper()
	testenv.NoError(t, db.View(t.Context(), s.model.compareView))
}

func randomChangesAgreeWithAModel(t *testing.T, s storage.Store) {
	script := NewScript(rand.New(rand.NewPCG(1, 2)))
	for range 300 {
		script.Transact(t, s)
	}
	script.CompareView(t, s)
}
