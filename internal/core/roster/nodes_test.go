package roster_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/sqlite"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// visitor is another process on the ward's store, as a command is.
func (w *ward) visitor() *ward {
	s, err := sqlite.Visit(w.t.Context(), w.Path)
	testenv.NoError(w.t, err)
	w.t.Cleanup(func() { s.Close() })
	return &ward{t: w.t, began: w.began, Rig: &bridgetest.Rig{Bridge: bridge.New(s, bridgetest.Directory(w.t, w.config), w.Log)}}
}

func TestAnotherProcesssChangeIsSeenWithinASecond(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		other := w.visitor()
		other.subscriber("dee", "pager:201")
		other.forward("cy", "dee", 60)
		time.Sleep(999 * time.Millisecond)
		w.reaches("cy", "201")

		// A change is checked against what the store has, and not against what was last seen.
		other.forward("ann", "bob", 60)
		refused(t, w.tryForward("bob", "ann", 0, 60), roster.Invalid, "loop")
	})
}

func TestADamagedOrMissingNoteStopsNothingElse(t *testing.T) {
	inWard(t, func(t *testing.T, w *ward) {
		w.subscriber("dee", "pager:201")
		other := w.visitor()
		other.subscriber("eve", "pager:202")
		other.subscriber("fay", "pager:203")
		testenv.NoError(t, w.Store.Update(t.Context(), func(tx bridge.Tx) error {
			return errors.Join(tx.DeleteNote(roster.LogSpace, "2"), tx.SetNote(bridge.Note{Space: roster.EntrySpace, Key: "name fay", Value: []byte("{")}))
		}))
		w.waitUntil(1)
		w.reaches("eve", "202")
		testenv.Contains(t, w.Logged(), "damaged", "name fay")
		w.subscriber("fay", "pager:203")
		w.reaches("fay", "203")
	})
}

// A meter counts what is asked of a store's notes, and can make its views fail.
type meter struct {
	bridge.Store
	views, notes atomic.Int64
	broken       atomic.Bool
}

func (m *meter) View(ctx context.Context, read func(bridge.View) error) error {
	if m.views.Add(1); m.broken.Load() {
		return errors.New("the disk is away")
	}
	return m.Store.View(ctx, func(v bridge.View) error { return read(meteredView{v, m}) })
}

func (m *meter) Update(ctx context.Context, change func(bridge.Tx) error) error {
	return m.Store.Update(ctx, func(tx bridge.Tx) error { return change(meteredTx{tx, m}) })
}

type meteredView struct {
	bridge.View
	meter *meter
}

func (v meteredView) Note(space, key string) (bridge.Note, error) {
	v.meter.notes.Add(1)
	return v.View.Note(space, key)
}

func (v meteredView) Notes(space, prefix string, limit int) ([]bridge.Note, error) {
	notes, err := v.View.Notes(space, prefix, limit)
	v.meter.notes.Add(int64(len(notes)))
	return notes, err
}

type meteredTx struct {
	bridge.Tx
	meter *meter
}

func (t meteredTx) Note(space, key string) (bridge.Note, error) {
	return meteredView{t.Tx, t.meter}.Note(space, key)
}

func (t meteredTx) Notes(space, prefix string, limit int) ([]bridge.Note, error) {
	return meteredView{t.Tx, t.meter}.Notes(space, prefix, limit)
}

func (t meteredTx) SetNote(note bridge.Note) error {
	t.meter.notes.Add(1)
	return t.Tx.SetNote(note)
}

func idleBridge(tb testing.TB, s bridge.Store) *bridge.Bridge {
	return bridge.New(s, bridgetest.Directory(tb, wardConfig(&bridgetest.Link{}, time.Now())), slog.New(slog.DiscardHandler))
}

// filled returns a store with some subscribers, who all share one device.
func filled(tb testing.TB, subscribers int) *meter {
	s, err := sqlite.Open(tb.Context(), filepath.Join(tb.TempDir(), "test.db"), engine.Options{})
	testenv.NoError(tb, err)
	tb.Cleanup(func() { s.Close() })
	testenv.NoError(tb, idleBridge(tb, s).Roster().Fill(tb.Context(), subscribers))
	return &meter{Store: s}
}

func TestNoPageIsTakenUntilTheStoredNamesAreInForce(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		m := filled(t, 1)
		m.broken.Store(true)
		b, page := idleBridge(t, m), bridge.Submission{Message: bridge.Message{Recipient: "s0", Body: bridge.Body{Text: "Bed 4"}}}
		_, err := b.Submit(t.Context(), page)
		if _, final := errors.AsType[*bridge.Refusal](err); err == nil || final {
			t.Errorf("got %v, want trouble with the store", err)
		}
		m.broken.Store(false)
		_, err = b.Submit(t.Context(), page)
		testenv.NoError(t, err)

		m.views.Store(0)
		m.notes.Store(0)
		_, err = b.Submit(t.Context(), page)
		testenv.NoError(t, err)
		testenv.Equal(t, "views and notes for a page", m.views.Load()+m.notes.Load(), 0)
	})
}

// churn makes one change of each kind, and takes it back, on two nodes in turn.
func churn(tb testing.TB, a, b *roster.Roster) {
	ctx := tb.Context()
	_, subscriberErr := a.PutSubscriber(ctx, "new", roster.Subscriber{Devices: []string{"pager:201", "pager:900"}, AuthorizationCode: "1"})
	_, groupErr := b.PutGroup(ctx, "pair", roster.Group{Members: []string{"new", "s1"}})
	_, forwardErr := a.PutForward(ctx, directory.Forward{Name: "new", To: "900", Until: time.Now().Add(time.Hour)}, admin())
	testenv.NoError(tb, errors.Join(subscriberErr, groupErr, forwardErr, b.Delete(ctx, roster.GroupKind, "pair"), a.Delete(ctx, roster.SubscriberKind, "new")))
}

func TestAChangeCostsTheSameAmongManyAsAmongTen(t *testing.T) {
	cost := func(subscribers int) (notes int64, allocations float64) {
		m := filled(t, subscribers)
		a, b := idleBridge(t, m).Roster(), idleBridge(t, m).Roster()
		m.notes.Store(0)
		allocations = testing.AllocsPerRun(2, func() { churn(t, a, b) })
		return m.notes.Load(), allocations
	}
	fewNotes, fewAllocations := cost(10)
	manyNotes, manyAllocations := cost(5000)
	testenv.Equal(t, "notes read and written", manyNotes, fewNotes)
	if manyAllocations > 1.5*fewAllocations {
		t.Errorf("%v allocations among many, and %v among ten", manyAllocations, fewAllocations)
	}
}

func BenchmarkAmong(b *testing.B) {
	for _, subscribers := range []int{10, 100_000} {
		m := filled(b, subscribers)
		one, other := idleBridge(b, m), idleBridge(b, m)
		b.Run(fmt.Sprint(subscribers, "/five changes"), func(b *testing.B) {
			for b.Loop() {
				churn(b, one.Roster(), other.Roster())
			}
		})
		b.Run(fmt.Sprint(subscribers, "/routing a page"), func(b *testing.B) {
			for b.Loop() {
				testenv.NoError(b, one.Vet(b.Context(), bridge.Submission{Message: bridge.Message{Recipient: "s7", Body: bridge.Body{Text: "Bed 4"}}}))
			}
		})
		b.Run(fmt.Sprint(subscribers, "/listing names"), func(b *testing.B) {
			for b.Loop() {
				one.Directory().Names("", 100)
			}
		})
		b.Run(fmt.Sprint(subscribers, "/start"), func(b *testing.B) {
			for b.Loop() {
				idleBridge(b, m)
			}
		})
	}
}
