package bridge_test

import (
	"context"
	"errors"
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

func TestALinkThatIsKnownToBeDownIsPassedAtOnce(t *testing.T) {
	for name, trouble := range map[string]func(*world){
		"it fails now": func(w *world) { w.pager.Fail(bridge.LinkDown) },
		"it said so":   func(w *world) { w.pager.Hang(); w.pager.Reporter().SetState(errors.New("no carrier")) },
		"paused":       func(w *world) { testenv.NoError(w.t, w.Pause(w.t.Context(), "pager", true, "kim")) },
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(_ *testing.T, w *world) {
				trouble(w)
				w.expect(w.Page("nurse", "x"), bridge.Cancelled, bridge.Sent)
			})
		})
	}
}

func TestWhatWaitsForALinkFailsOverWhenItGoesDown(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		w.pager.Hang()
		w.ask(page("5551002", "ahead"))
		w.Page("nurse", "first")
		w.Page("nurse", "second")
		pass(0)
		w.pager.Reporter().SetState(errors.New("no carrier"))
		w.shows(w.phone, "first", "second")
	})
}

func TestALinkThatIsPassedOverStillComesBack(t *testing.T) {
	for _, connecting := range []time.Duration{0, 10 * time.Second} {
		inWorld(t, func(t *testing.T, w *world) {
			w.pager.Fail(bridge.LinkDown)
			w.ask(page("nurse", "while down"))
			pass(5 * time.Second)
			w.pager.Answer(func(ctx context.Context, _ *bridge.Outbound) (bridge.Result, error) {
				select {
				case <-time.After(connecting):
				case <-ctx.Done():
				}
				return bridge.Result{}, ctx.Err()
			})
			w.ask(page("nurse", "probe"))
			testenv.Equal(t, "the phone has the probe", last(w.phone) == "probe", connecting > 0)
			pass(connecting)
			id := w.Page("nurse", "after")
			pass(connecting)
			w.expect(id, bridge.Sent)
			w.shows(w.pager, "probe", "after")
		})
	}
}

// phoneFirst gives ann a pager behind her phone, whose link asks for receipts.
func phoneFirst(w *world) {
	w.config.ConfirmAfter = 10 * time.Second
	w.config.Subscribers = []bridge.Subscriber{{Name: "ann", Devices: []bridge.Device{{Link: "phone", Address: annsPhone}, {Link: "pager", Address: "5551002"}}}}
	w.phone.Answer(func(_ context.Context, p *bridge.Outbound) (bridge.Result, error) {
		return bridge.Result{Refs: []string{p.Token}}, nil
	})
}

func TestAnUrgentPageWithNoReceiptGoesToTheNextDeviceToo(t *testing.T) {
	urgent := page("ann", "x")
	urgent.Priority = bridge.High
	inWorld(t, func(_ *testing.T, w *world) {
		confirmed := w.Accept(urgent)
		w.receipt(w.phone, bridge.Delivered)
		routine, silent := w.Page("ann", "routine"), w.Accept(urgent)
		hurried := urgent
		hurried.Deadline = time.Now().Add(8 * time.Second)
		id := w.Accept(hurried)
		pass(4 * time.Second)
		w.expect(id, bridge.Sent, bridge.Sent)
		w.expect(silent, bridge.Sent)

		// The phone may have it yet, so the pager's failure is not the page's.
		w.pager.Fail(bridge.Permanent)
		pass(6 * time.Second)
		testenv.Equal(t, "state", w.expect(silent, bridge.Sent, bridge.Failed).State(), bridge.Sent)
		w.told(silent)
		w.expect(confirmed, bridge.Delivered)
		w.expect(routine, bridge.Sent)
	}, phoneFirst)

	for name, adjust := range map[string]func(*world){
		"it is off":            func(w *world) { w.config.ConfirmAfter = -1 },
		"no receipt was asked": func(w *world) { w.phone.Answer(nil) },
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(_ *testing.T, w *world) {
				id := w.Accept(urgent)
				pass(3 * time.Minute)
				w.expect(id, bridge.Sent)
			}, phoneFirst, adjust)
		})
	}
}

func TestADeviceThatCanShowNoWordIsPassedOver(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		const text = "Пожар этаж 3"
		w.expect(w.Page("nurse", text), bridge.Failed, bridge.Sent)
		w.shows(w.phone, text)
		testenv.Contains(t, timeline(w.expect(w.Page("5551002", text), bridge.Sent)), "none of the text's words, and there is no other to try")
	})
}

func TestAPageThatIsCancelledAndRetriedStillFailsOver(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.ask(page("nurse", "Bed 4"))
		testenv.NoError(t, w.Cancel(t.Context(), id, "kim"))
		testenv.NoError(t, w.Retry(t.Context(), id, "kim"))
		w.receipt(w.pager, bridge.Failed)
		w.expect(id, bridge.Failed, bridge.Sent)
	}, func(w *world) { w.config.Subscribers[0].Escalate = &bridge.Escalation{After: time.Minute, To: "chief"} })
}
