package bridge_test

import (
	"context"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestTheNextDeviceIsNotUsedIfTheFirstTakesThePage(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		id := w.Page("nurse", "x")
		pass(time.Minute)
		w.expect(id, bridge.Sent)
	})
}

func TestFailoverAfterSilenceWithdrawsTheFirst(t *testing.T) {
	for name, trouble := range map[string]func(*world){
		"busy": func(w *world) { w.pager.Fail(bridge.Temporary) },
		"hung": func(w *world) { w.pager.Hang() },
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(_ *testing.T, w *world) {
				trouble(w)
				id := w.Page("nurse", "x")
				pass(29 * time.Second)
				w.expect(id, bridge.Queued)
				pass(time.Second)
				w.expect(id, bridge.Cancelled, bridge.Sent)
				w.pager.Answer(nil)
				w.Page("5551002", "next")
				pass(time.Minute)
				w.shows(w.pager, "next")
				w.told(id)
			})
		})
	}
}

func TestTheFirstKeepsTryingBesideTheSecond(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		w.pager.Fail(bridge.LinkDown)
		w.phone.Fail(bridge.LinkDown)
		id := w.Page("nurse", "x")
		pass(time.Minute)
		w.expect(id, bridge.Queued, bridge.Queued)
		w.pager.Answer(nil)
		pass(30 * time.Second)
		w.expect(id, bridge.Sent, bridge.Cancelled)
	})
}

func TestTwoLinksComingBackTogetherPageOnce(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Fail(bridge.LinkDown)
		w.phone.Fail(bridge.LinkDown)
		w.Page("nurse", "x")
		pass(time.Minute)
		w.Stop()
		slow := func(context.Context, *bridge.Outbound) (bridge.Result, error) {
			time.Sleep(time.Second)
			return bridge.Result{}, nil
		}
		w.pager.Answer(slow)
		w.phone.Answer(slow)
		w.Start(w.config)
		pass(time.Minute)
		testenv.Equal(t, "pages", len(w.pager.Taken())+len(w.phone.Taken()), 1)
	})
}

func TestTheRestResumeAndOnlyTotalFailureIsTold(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		w.pager.Fail(bridge.LinkDown)
		id := w.Page("nurse", "x")
		pass(30 * time.Second)
		w.receipt(w.phone, bridge.Failed)
		w.expect(id, bridge.Cancelled, bridge.Failed, bridge.Queued)
		w.told(id)
		w.pager.Fail(bridge.Permanent)
		pass(30 * time.Second)
		w.told(id, bridge.NoticeFailed)
	})
}

func TestARouteFailsOverToo(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		w.pager.Fail(bridge.Permanent)
		w.expect(w.Page("5551002", "x"), bridge.Failed, bridge.Sent)
	}, func(w *world) { w.config.Routes[0].Links = []string{"pager", "phone"} })
}
