package bridge_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// phoneTakes has each page to a phone take a time.
func (w *world) phoneTakes(d time.Duration) {
	w.phone.Answer(func(context.Context, *bridge.Outbound) (bridge.Result, error) {
		time.Sleep(d)
		return bridge.Result{}, nil
	})
}

func phoneNumber(n int) string { return fmt.Sprint(12025560000 + n) }

func TestOnlyRoutinePagesForAFastLinkThatIsBehindAreHeldBack(t *testing.T) {
	for name, test := range map[string]struct {
		takes     time.Duration
		waiting   int
		recipient string
		priority  bridge.Priority
		want      time.Duration
	}{
		"behind":       {takes: 5 * time.Millisecond, waiting: 300, recipient: nursePhone, want: 20 * time.Millisecond},
		"catching up":  {takes: 5 * time.Millisecond, waiting: 155, recipient: nursePhone, want: 3 * time.Millisecond},
		"keeping up":   {takes: 5 * time.Millisecond, waiting: 100, recipient: nursePhone},
		"urgent":       {takes: 5 * time.Millisecond, waiting: 300, recipient: nursePhone, priority: bridge.High},
		"another link": {takes: 5 * time.Millisecond, waiting: 300, recipient: "5551002"},
		"a slow link":  {takes: time.Second, waiting: 300, recipient: nursePhone},
	} {
		t.Run(name, func(t *testing.T) {
			inWorld(t, func(t *testing.T, w *world) {
				w.phoneTakes(test.takes)
				flood := make([]bridge.Submission, test.waiting)
				for n := range flood {
					flood[n].Message = page(phoneNumber(n), "flood")
				}
				_, err := w.SubmitAll(t.Context(), flood)
				testenv.NoError(t, err)
				pass(7 * time.Millisecond)

				m, began := page(test.recipient, "one more"), time.Now()
				m.Priority = test.priority
				w.Accept(m)
				testenv.Equal(t, "wait", time.Since(began), test.want)
				pass(time.Minute)
				testenv.Equal(t, "sent", len(w.phone.Taken())+len(w.pager.Taken()), test.waiting+1)
			})
		})
	}
}

func TestInQuickSuccessionAPageIsSettledWithTheNextOrSoonAfter(t *testing.T) {
	inWorld(t, func(_ *testing.T, w *world) {
		w.expect(w.Page(phoneNumber(0), "first"), bridge.Sent)
		pass(2 * time.Millisecond)
		second := w.Page(phoneNumber(1), "second")
		pass(2 * time.Millisecond)
		w.expect(second, bridge.Queued)
		third := w.Page(phoneNumber(2), "third")
		w.expect(second, bridge.Sent)
		pass(5 * time.Millisecond)
		w.expect(third, bridge.Sent)
	})
}

func TestAPageThatOthersWaitBehindIsSettledAtOnce(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		const pages = 20
		w.phoneTakes(time.Millisecond)
		for range pages {
			w.Page(nursePhone, "in line")
		}
		pass(pages * time.Millisecond)
		testenv.Equal(t, "sent", len(w.phone.Taken()), pages)
	})
}
