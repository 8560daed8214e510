package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// spy restarts the bridge with a spy on its store.
func (w *world) spy(spy *bridgetest.Spy) *bridgetest.Spy {
	w.Stop()
	w.Spy = spy
	w.Start(w.config)
	pass(0)
	return spy
}

// refuse has the far side answer no to the pages whose text starts with a word.
func refuse(link *bridgetest.Link, word string) {
	link.Answer(func(_ context.Context, p *bridge.Outbound) (bridge.Result, error) {
		if strings.HasPrefix(p.Body.Text, word) {
			return bridge.Result{}, &bridge.Error{Class: bridge.LinkDown, Cause: bridge.Rejected, Text: "HTTP 403"}
		}
		return bridge.Result{}, nil
	})
}

func TestARefusedPageFailsAloneOnceAnotherHasPassed(t *testing.T) {
	for _, other := range []string{"5551003", "5551002"} {
		inWorld(t, func(t *testing.T, w *world) {
			refuse(w.pager, "bad")
			bad := []bridge.ID{w.Page("5551002", "bad 1"), w.Page("5551004", "bad 2")}
			pass(time.Minute)
			w.expect(bad[0], bridge.Queued)

			w.Page(other, "good")
			pass(30 * time.Second)
			w.shows(w.pager, "good")
			for _, id := range bad {
				testenv.Contains(t, w.told(id, bridge.NoticeFailed)[0].Reason, "HTTP 403, though other pages pass")
			}
		})
	}
}

func TestALinkThatRefusesEverythingLosesNothingAndKeepsItsOrder(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		refuse(w.pager, "")
		var want []string
		for n := range 20 {
			want = append(want, fmt.Sprint(n))
			w.Page("5551002", want[n])
		}
		pass(time.Minute)
		if tries := w.pager.Attempts(); tries > 7*4 {
			t.Errorf("%d tries in a minute", tries)
		}
		w.pager.Answer(nil)
		pass(30 * time.Second)
		w.shows(w.pager, want...)
	})
}

func TestWithNoConnectionTheMostUrgentPageStaysTheProbe(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Fail(bridge.LinkDown)
		first, second := w.ask(page("5551002", "a")), w.ask(page("5551003", "b"))
		pass(20 * time.Second)
		testenv.Equal(t, "tries", [2]int{w.Get(first).Deliveries[0].Attempts, w.Get(second).Deliveries[0].Attempts}, [2]int{5, 0})
	})
}

func TestGoodNewsYieldsToPagesOfItsPriority(t *testing.T) {
	for _, priority := range []bridge.Priority{bridge.Low, bridge.High} {
		inWorld(t, func(t *testing.T, w *world) {
			testenv.NoError(t, w.Pause(t.Context(), "pager", true, "kim"))
			m := page(nursePhone, "x")
			m.Priority, m.RedirectTo = priority, bridge.ParseReturn("pageto:5551002")
			w.ask(m)
			w.text(nursePhone, "ok")
			w.Accept(bridge.Message{Recipient: "5551002", Priority: priority, Body: bridge.Body{Text: "alarm"}})
			testenv.NoError(t, w.Pause(t.Context(), "pager", false, "kim"))
			w.shows(w.pager, `12025550123 replied: ok (to "x")`, "alarm", `Delivered to 12025550123: "x"`)
		})
	}
}

func TestAnEscalationGoesBeforeAMassExpiry(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		spy := w.spy(new(bridgetest.Spy))
		w.phone.Fail(bridge.LinkDown)
		routine := make([]bridge.Submission, 1000)
		for n := range routine {
			routine[n].Message = bridge.Message{Recipient: fmt.Sprint(12025560000 + n), Priority: bridge.Low, Deadline: time.Now().Add(5 * time.Second)}
		}
		_, err := w.SubmitAll(t.Context(), routine)
		testenv.NoError(t, err)
		alarm := w.Page("team", "Bed 4")
		w.Stop()
		pass(time.Minute)

		var first atomic.Int64
		spy.OnSave(func(r *bridge.Record) error {
			if r.State() == bridge.Expired || r.Alarm != nil && r.Alarm.Step > 0 {
				first.CompareAndSwap(0, int64(r.ID))
			}
			return nil
		})
		spy.Take()
		w.phone.Slots = 1
		w.Start(w.config)
		w.paged("5558000")
		testenv.Equal(t, "the first timer", bridge.ID(first.Load()), alarm)
		if cost := spy.Take(); cost.Writes < 1000 || cost.LargestCommit > 64 {
			t.Errorf("%+v", cost)
		}
	}, quickTeams)
}

func TestARecordThatCannotBeHandledFailsAlone(t *testing.T) {
	for name, fault := range map[string]func() error{
		"the store will not hold it": func() error { return fmt.Errorf("%w: value too long", storage.ErrUnfit) },
		"our own code breaks on it":  func() error { panic("index out of range") },
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				w.spy(new(bridgetest.Spy)).OnSave(func(r *bridge.Record) error {
					if slices.ContainsFunc(r.Deliveries, func(d bridge.Delivery) bool { return d.Address == annsPhone && d.Node != 0 }) {
						return fault()
					}
					return nil
				})
				testenv.NoError(t, w.Pause(t.Context(), "phone", true, "kim"))
				before, bad, after := w.Page(nursePhone, "before"), w.Page("team", "Bed 4"), w.Page(bobsPhone, "after")
				testenv.NoError(t, w.Pause(t.Context(), "phone", false, "kim"))
				w.expect(before, bridge.Sent)
				w.expect(after, bridge.Sent)
				w.paged("5558000")
				testenv.Contains(t, w.told(bad, bridge.NoticeFailed, bridge.NoticeFailed)[0].Reason, "could not handle")
				testenv.Contains(t, w.Logged(), "a message cannot be handled, and has failed")
			}, teams)
		})
	}
}

func TestTroubleWithTheStoreFailsNoPage(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		spy := w.spy(new(bridgetest.Spy))
		spy.OnSave(func(r *bridge.Record) error {
			if r.Message.Body.Text == "locked" {
				return errors.New("the row is locked")
			}
			return nil
		})
		w.Page("5551002", "locked")
		w.Page("5551003", "free")
		pass(20 * time.Second)
		w.shows(w.pager, "free")
		spy.OnSave(nil)
		pass(2 * time.Second)
		w.shows(w.pager, "free", "locked")
	})
}

func TestTheRetryOfAnUnsureCommitIsNotPagedAgain(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		spy := w.spy(&bridgetest.Spy{Parallel: true})
		spy.OnCommit(func() error { return storage.ErrUnsure })
		submission := bridge.Submission{Message: page("5551002", "Bed 4")}
		_, err := w.Submit(t.Context(), submission)
		testenv.Equal(t, "unsure", errors.Is(err, storage.ErrUnsure), true)
		spy.OnCommit(nil)
		for _, repeat := range []bool{true, false} {
			ticket, err := w.Submit(t.Context(), submission)
			testenv.NoError(t, err)
			testenv.Equal(t, "repeat", ticket.Repeat, repeat)
		}
		w.shows(w.pager, "Bed 4", "Bed 4")
	})
}

func TestSendersShareCommitsOnAStoreThatDoesNotByItself(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		testenv.NoError(t, w.Pause(t.Context(), "pager", true, "kim"))
		spy := w.spy(&bridgetest.Spy{Parallel: true})
		release := make(chan struct{})
		spy.OnSave(func(*bridge.Record) error { <-release; return nil })
		first := page("5551002", "first")
		first.Origin.Ref = "1"
		w.Accept(first)
		spy.Take()

		var senders sync.WaitGroup
		senders.Go(func() { w.Accept(first) }) // a repeat is saved, and so holds its commit up
		pass(0)
		for n := range 50 {
			senders.Go(func() { w.Page("5551003", fmt.Sprint(n)) })
		}
		pass(0)
		close(release)
		senders.Wait()
		cost := spy.Take()
		testenv.Equal(t, "commits and records", [2]int{cost.Commits, cost.Writes}, [2]int{2, 51})
	})
}

func TestAPageBehindARefusedGroupIsTriedNext(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		refuse(w.phone, "bad")
		w.ask(page("crowd", "bad newsletter"))
		w.ask(page(annsPhone, "Bed 4"))
		w.ask(page("crowd", "bad again"))
		pass(5 * time.Second)
		w.shows(w.phone, "Bed 4")
	}, crowd(300))
}

func TestAStepThatCannotBeHandledIsPassedOver(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.spy(new(bridgetest.Spy)).OnSave(func(r *bridge.Record) error {
			if slices.ContainsFunc(r.Legs, func(leg bridge.Leg) bool { return leg.Name == "supervisor" }) {
				return storage.ErrUnfit
			}
			return nil
		})
		id := w.Accept(page("team", "Bed 4"))
		pass(10 * time.Second)
		w.paged("5559000")
		testenv.Equal(t, "about", w.told(id, bridge.NoticeFailed)[0].From, "supervisor")
	}, quickTeams)
}

// unreadable is a transaction that cannot read one row.
type unreadable struct {
	storage.EngineTx
	id bridge.ID
}

func (t unreadable) Record(id bridge.ID) (*bridge.Record, error) {
	if id == t.id {
		return nil, storage.ErrUnfit
	}
	return t.EngineTx.Record(id)
}

func TestARowThatCannotBeReadHoldsUpNoTimer(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		held := page("5551002", "bad")
		held.NotBefore = time.Now().Add(2 * time.Second)
		bad := w.Accept(held)
		w.spy(&bridgetest.Spy{Parallel: true, Wrap: func(tx storage.EngineTx) storage.EngineTx { return unreadable{tx, bad} }})
		w.Page("team", "Bed 4")
		pass(10 * time.Second)
		w.paged("5558000")
	}, quickTeams)
}

// promoted is a transaction of a store that fails once, and has then lost another node's heartbeat.
type promoted struct {
	storage.EngineTx
	fail, lost *atomic.Bool
}

const otherNode = 999

func (t promoted) Backlogs() ([]storage.Backlog, error) {
	if t.fail.Swap(false) {
		t.lost.Store(true)
		return nil, errors.New("connection reset")
	}
	return t.EngineTx.Backlogs()
}

func (t promoted) Nodes() ([]bridge.NodeID, error) {
	nodes, err := t.EngineTx.Nodes()
	if !t.lost.Load() {
		nodes = append(nodes, otherNode)
	}
	return nodes, err
}

func TestNoNodeIsJudgedJustAfterOurOwnStoreError(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		var fail, lost atomic.Bool
		w.spy(&bridgetest.Spy{Parallel: true, Wrap: func(tx storage.EngineTx) storage.EngineTx { return promoted{tx, &fail, &lost} }})
		testenv.NoError(t, w.Pause(t.Context(), "pager", true, "kim"))
		id := w.ask(page("5551002", "Bed 4"))
		testenv.NoError(t, w.Store.Update(t.Context(), func(tx bridge.Tx) error {
			r, err := tx.Record(id)
			if err != nil {
				return err
			}
			r.Deliveries[0].Node = otherNode
			return tx.Save(r)
		}))
		fail.Store(true)
		testenv.NoError(t, w.Pause(t.Context(), "pager", false, "kim"))
		pass(bridge.NodeTimeout)
		w.shows(w.pager)
		pass(3 * time.Second)
		w.shows(w.pager, "Bed 4")
	})
}
