package bridge_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// idsFromText has the phone link give each page its text's words as ids, after
// a second.
func idsFromText(w *world) {
	w.phone.Answer(func(_ context.Context, p *bridge.Outbound) (bridge.Result, error) {
		time.Sleep(time.Second)
		return bridge.Result{Refs: strings.Fields(p.Body.Text)}, nil
	})
}

func (w *world) report(state bridge.State, address string, readings ...string) {
	w.t.Helper()
	pass(0)
	testenv.NoError(w.t, w.phone.Reporter().Receipt(w.t.Context(), bridge.Receipt{Refs: readings, Address: address, State: state}))
}

func TestAnEarlyReceiptWaitsForItsPage(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		// The far side has used the same id before, and never said how that went.
		old := w.ask(page(nursePhone, "7"))
		id := w.Accept(page(nursePhone, "7"))
		w.report(bridge.Delivered, nursePhone, "7")
		w.Stop()
		w.Start(w.config)
		pass(time.Second)
		w.expect(id, bridge.Delivered)
		w.expect(old, bridge.Sent)
	}, idsFromText)
}

func TestAReceiptNeverSettlesTheWrongPage(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		ten, sixteen, other := w.ask(page(nursePhone, "10")), w.ask(page(nursePhone, "16")), w.ask(page("12025550199", "11"))
		w.report(bridge.Delivered, nursePhone, "11")
		w.report(bridge.Delivered, nursePhone, "16", "22", "10")
		pass(5 * time.Second)
		for _, id := range []bridge.ID{ten, sixteen, other} {
			w.expect(id, bridge.Sent)
		}
		// This one shows that the third reading is the right one.
		w.report(bridge.Delivered, "0202 555 0199", "17", "23", "11")
		pass(5 * time.Second)
		w.expect(other, bridge.Delivered)
		w.expect(ten, bridge.Delivered)
		w.expect(sixteen, bridge.Sent)
	}, idsFromText)
}

func TestEveryPieceNeedsItsReceipt(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		good, bad := w.ask(page(nursePhone, "a b")), w.ask(page(nursePhone, "c d"))
		w.report(bridge.Delivered, "", "a")
		w.report(bridge.Delivered, "", "a")
		w.expect(good, bridge.Sent)
		w.report(bridge.Delivered, "", "b")
		w.expect(good, bridge.Delivered)
		w.report(bridge.Delivered, "", "c")
		w.report(bridge.Failed, "", "d")
		w.expect(bad, bridge.Failed)

		w.report(bridge.Delivered, "", "stray")
		pass(16 * time.Minute)
		testenv.Equal(t, "warnings", strings.Count(w.Logged(), "matches no page"), 1)
	}, idsFromText)
}
