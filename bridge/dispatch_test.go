package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestAnAcknowledgementIsOnlySent(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		id := w.Accept(page("5551002", "Room 12"))
		w.expect(id, bridge.Sent)
		w.told(id)
		w.receipt(w.pager, bridge.Delivered)
		w.receipt(w.pager, bridge.Delivered)
		w.told(id, bridge.NoticeDelivered)
		w.receipt(w.pager, bridge.Failed)
		w.expect(id, bridge.Delivered)
		w.receipt(w.pager, bridge.Read)
		w.told(id, bridge.NoticeDelivered, bridge.NoticeRead)
	})
}

func TestAckIsDelivery(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		w.told(w.Accept(page("5551002", "Room 12")), bridge.NoticeDelivered)
	}, func(w *world) { w.config.Links[0].AckIsDelivery = true })
}

func TestALinkSpeaksOnlyOfItsOwnPages(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.Page("5551002", "Room 12")
		w.expect(id, bridge.Sent)
		token := w.pager.Taken()[0].Token
		for reporter, token := range map[bridge.Reporter]string{w.phone.Reporter(): token, w.pager.Reporter(): token[:len(token)-1] + "0"} {
			if err := reporter.Receipt(t.Context(), bridge.Receipt{Token: token, State: bridge.Delivered}); !errors.Is(err, bridge.ErrNotFound) {
				t.Errorf("got %v, want ErrNotFound", err)
			}
		}
		w.expect(id, bridge.Sent)
	})
}

func TestUrgentFirstThenByArrival(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		w.pager.Fail(bridge.LinkDown)
		held := page("5550009", "held")
		held.NotBefore = time.Now().Add(2500 * time.Millisecond)
		w.Accept(held)
		for i, priority := range []bridge.Priority{bridge.Low, bridge.Normal, bridge.High, bridge.Normal, bridge.High} {
			m := page(fmt.Sprint(5550000+i), fmt.Sprint(priority, i))
			m.Priority = priority
			w.Accept(m)
			pass(time.Second)
		}
		w.pager.Answer(nil)
		pass(30 * time.Second)
		w.shows(w.pager, "high 2", "high 4", "normal 1", "held", "normal 3", "low 0")
	})
}

func TestADeferredPageHoldsUpOnlyItsOwnAddress(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		var busy atomic.Bool
		busy.Store(true)
		w.phone.Answer(func(_ context.Context, p *bridge.Outbound) (bridge.Result, error) {
			if p.Body.Text == "first" && busy.Load() {
				return bridge.Result{}, errors.New("unclassified")
			}
			return bridge.Result{}, nil
		})
		w.Page("12025550001", "first")
		w.Page("12025550001", "second")
		w.Page("12025550002", "other")
		w.shows(w.phone, "other")
		busy.Store(false)
		pass(time.Second)
		w.shows(w.phone, "other", "first", "second")
	})
}

func TestADeadLinkBacksOffAndHoldsUpNoOther(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		start := time.Now()
		tries := make(chan int, 100)
		w.pager.Answer(func(context.Context, *bridge.Outbound) (bridge.Result, error) {
			tries <- int(time.Since(start).Seconds())
			return bridge.Result{}, &bridge.Error{Class: bridge.LinkDown, Text: "unplugged"}
		})
		id := w.Page("5550001", "one")
		w.Page("5550002", "two")
		w.Page("12025550001", "phone")
		w.shows(w.phone, "phone")
		pass(100 * time.Second)
		var got []int
		for len(tries) > 0 {
			got = append(got, <-tries)
		}
		testenv.Equal(t, "seconds of each try", got, []int{0, 1, 3, 7, 15, 31, 61, 91})
		testenv.Equal(t, "timeline", timeline(w.Get(id)), "accepted:  \nretry: unplugged \n")

		w.pager.Answer(nil)
		w.pager.Reporter().SetState(nil)
		w.shows(w.pager, "one", "two")
	})
}

func TestAnUrgentPageCutsTheBackoffShort(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		w.pager.Fail(bridge.LinkDown)
		w.Page("5550001", "routine")
		pass(35 * time.Second)
		w.pager.Answer(nil)
		urgent := page("5550002", "urgent")
		urgent.Priority = bridge.High
		w.Accept(urgent)
		w.shows(w.pager, "urgent", "routine")
	})
}

func TestTheWindowIsKept(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.phone.Hang()
		for i := range 25 {
			w.Page(fmt.Sprint(12025550000+i), "x")
		}
		pass(time.Second)
		testenv.Equal(t, "attempts", w.phone.Attempts(), 10)
	})
}

func TestAnUnknownOutcomeIsRepeatedAndMarked(t *testing.T) {
	for name, interrupt := range map[string]func(*world){
		"no answer": func(w *world) { w.pager.Fail(bridge.Unknown); pass(11 * time.Minute); w.pager.Answer(nil) },
		"stop":      func(w *world) { w.Stop(); w.pager.Answer(nil); w.Start(w.config) },
		"crash":     func(w *world) { w.Crash(); w.pager.Answer(nil); w.Start(w.config) },
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				w.pager.Hang()
				id := w.Page("5550001", "x")
				w.expect(id, bridge.Queued)
				interrupt(w)
				pass(30 * time.Second)
				testenv.Contains(t, timeline(w.expect(id, bridge.Sent)), "it may have arrived", "sent: possible duplicate")
				testenv.Equal(t, "marked", w.pager.Taken()[0].PossibleDuplicate, true)
			})
		})
	}
}

func TestStopFinishesWhatIsInFlight(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Answer(func(context.Context, *bridge.Outbound) (bridge.Result, error) {
			time.Sleep(3 * time.Second)
			return bridge.Result{}, nil
		})
		id := w.Page("5550001", "x")
		w.expect(id, bridge.Queued)
		w.Stop()
		w.Start(w.config)
		w.expect(id, bridge.Sent)
		testenv.Equal(t, "attempts", w.pager.Attempts(), 1)
	})
}

func TestAPanickingLinkLosesNothing(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		w.pager.Answer(func(context.Context, *bridge.Outbound) (bridge.Result, error) { panic("bug") })
		id := w.Page("5550001", "x")
		w.expect(id, bridge.Queued)
		w.pager.Answer(nil)
		pass(time.Second)
		w.expect(id, bridge.Sent)
	})
}

func TestFailureIsToldUnasked(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Fail(bridge.Permanent)
		id := w.Page("5550001", "x")
		notice := w.told(id, bridge.NoticeFailed)[0]
		testenv.Equal(t, "reason", notice.Reason, "the far end said no")
	})
}

func TestExpiry(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Fail(bridge.LinkDown)
		plain := w.Page("5550001", "x")
		dated, held := page("5550002", "y"), page("5550003", "z")
		dated.Deadline, held.NotBefore = time.Now().Add(10*time.Second), time.Now().Add(time.Minute)
		datedID, heldID := w.Accept(dated), w.Accept(held)

		pass(10 * time.Second)
		testenv.Equal(t, "cause", w.told(datedID, bridge.NoticeFailed)[0].Cause, bridge.MissedDeadline)
		pass(49 * time.Second)
		w.expect(plain, bridge.Queued)
		w.expect(heldID)
		pass(time.Second)
		testenv.Equal(t, "cause", w.told(plain, bridge.NoticeFailed)[0].Cause, bridge.TimedOut)
		w.expect(heldID, bridge.Queued)
		pass(time.Minute)
		w.expect(heldID, bridge.Expired)
	}, func(w *world) { w.config.ExpireAfter = time.Minute })
}

func TestAPageThatExpiredWhileTheBridgeWasStoppedIsNotSent(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		m := page("5550001", "x")
		m.NotBefore, m.Deadline = time.Now().Add(time.Minute), time.Now().Add(time.Hour)
		id := w.Accept(m)
		w.Stop()
		pass(2 * time.Hour)
		w.Start(w.config)
		w.expect(id, bridge.Expired)
		w.shows(w.pager)
	})
}

func TestOnlyTheMissingPartsAreSentAgain(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		var failed atomic.Bool
		w.pager.Answer(func(_ context.Context, p *bridge.Outbound) (bridge.Result, error) {
			if strings.HasPrefix(p.Body.Text, "(2/") && !failed.Swap(true) {
				return bridge.Result{}, &bridge.Error{Class: bridge.LinkDown, Text: "lost carrier"}
			}
			return bridge.Result{}, nil
		})
		a, b, c := strings.Repeat("a", 70), strings.Repeat("b", 70), strings.Repeat("c", 70)
		id := w.Accept(page("5550001", a+" "+b+" "+c))
		w.expect(id, bridge.Queued)
		pass(time.Second)
		w.shows(w.pager, "(1/3) "+a, "(2/3) "+b, "(3/3) "+c)
		for _, part := range w.pager.Taken() {
			w.expect(id, bridge.Sent)
			testenv.NoError(t, w.pager.Reporter().Receipt(t.Context(), bridge.Receipt{Token: part.Token, State: bridge.Delivered}))
		}
		w.expect(id, bridge.Delivered)
	})
}

func TestTextStaysOutOfTheLog(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Fail(bridge.Permanent)
		w.expect(w.Page("nurse", "Mrs Confidential"), bridge.Failed, bridge.Sent)
		testenv.Contains(t, w.Logged(), "message=1", "msg=sent")
		if strings.Contains(w.Logged(), "Confidential") {
			t.Error(w.Logged())
		}
	})
}
