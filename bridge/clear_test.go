package bridge_test

import (
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func keyed(recipient, key string, origin bridge.Origin) bridge.Message {
	m := page(recipient, "call")
	m.Key, m.Origin = key, origin
	return m
}

func (w *world) clear(key string, origin bridge.Origin, want int) {
	w.t.Helper()
	cleared, err := w.Clear(w.t.Context(), keyed("", key, origin))
	testenv.NoError(w.t, err)
	testenv.Equal(w.t, "cleared", cleared, want)
}

func TestClearingWithdrawsThePageAndReportsNoFailure(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		ward := bridge.Origin{Input: "tap", Sender: "ward", Ref: "7"}
		w.phone.Hang()
		id := w.ask(keyed("team", "Room 12", ward))
		w.clear("Room 12", ward, 1)
		w.answer(id, bridge.Cleared, "ward")
		pass(20 * time.Second)
		w.paged()
		w.told(id)
		w.expect(id, bridge.Cancelled, bridge.Cancelled)
		testenv.Equal(t, "listed", len(w.openAlarms().IDs), 0)

		// The same call again is a new one.
		w.answer(w.ask(keyed("team", "Room 12", ward)), bridge.Awaited, "")
	}, quickTeams)
}

func TestAClearedPageThatWasSentDoesNotFailOver(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		id := w.ask(keyed("nurse", "k", bridge.Origin{}))
		w.clear("k", bridge.Origin{}, 1)
		w.receipt(w.pager, bridge.Failed)
		w.expect(id, bridge.Failed)
		w.told(id)
	})
}

func TestASenderClearsOnlyItsOwnPages(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Hang()
		lab, ward := bridge.Origin{Input: "web", Account: "lab", Sender: "a"}, bridge.Origin{Input: "web", Sender: "a"}
		for range 40 {
			w.Accept(keyed("5551002", "k", lab))
		}
		w.Accept(keyed("5551002", "k", ward))
		w.Accept(keyed("5551002", "", ward))
		w.clear("k", bridge.Origin{Input: "web", Sender: "b"}, 0)
		w.clear("k", bridge.Origin{Input: "tap", Sender: "a"}, 0)
		w.clear("k", bridge.Origin{Input: "web", Account: "other", Sender: "a"}, 0)
		w.clear("", ward, 0)
		w.clear("k", bridge.Origin{Input: "mail", Account: "lab", Sender: "c"}, 40)
		w.clear("k", ward, 1)
		w.clear("k", ward, 0)

		newest, err := w.Search(t.Context(), bridge.Filter{Limit: 1})
		testenv.NoError(t, err)
		testenv.Contains(t, timeline(newest[0]), "cancelled: the sender cleared a key that no page of its own has")
	})
}
