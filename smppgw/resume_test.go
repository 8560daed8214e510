package smppgw

import (
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

func TestALongTextGoesOnFromThePartThatWasPutOff(t *testing.T) {
	for _, status := range []pdu.Status{pdu.QueueFull, pdu.SystemError, pdu.SubmitFailed} {
		for _, form := range []string{"udh", "sar"} {
			run(t, LinkConfig{LongMessages: form, Window: 1}, func(t *testing.T, w *world) {
				page := w.Page(alice, threeParts)
				w.accept("x1")
				second := w.next()
				w.respond(second, status, "")
				w.receipt(alice, "x1", "DELIVRD")
				w.sent(bob, "not held up", "y1")

				w.respond(w.next(), status, "")
				again := w.accept("x2")
				testenv.Equal(t, "the part sent again", again.Short, second.Short)
				testenv.Equal(t, "its options", again.Options, second.Options)
				w.accept("x3")
				testenv.Equal(t, "ids", w.expect(page, bridge.Sent).Refs, []string{"x1", "x2", "x3"})

				w.receipt(alice, "x2", "DELIVRD")
				w.receipt(alice, "x3", "DELIVRD")
				pass(time.Minute)
				w.expect(page, bridge.Delivered)
			})
		}
	}
}

func TestALongTextStartsAgainWhenItsPartsMayNotJoin(t *testing.T) {
	for name, test := range map[string]struct {
		wait time.Duration
		text string
	}{
		"too late":    {resumeTime + time.Second, threeParts},
		"other words": {time.Second, threeParts + "b"},
	} {
		run(t, LinkConfig{}, func(t *testing.T, w *world) {
			done := w.send(t.Context(), bridge.Outbound{Body: bridge.Body{Text: threeParts}})
			first := w.accept("x1")
			w.respond(w.next(), pdu.QueueFull, "")
			testenv.Equal(t, "class", (<-done).Class, bridge.Temporary)
			pass(test.wait)
			done = w.send(t.Context(), bridge.Outbound{Body: bridge.Body{Text: test.text}})
			const reference, number = 3, 5 // places in the header
			again := w.accept("y1")
			testenv.Equal(t, name+": part", again.Short[number], 1)
			testenv.Equal(t, name+": same reference", again.Short[reference] == first.Short[reference], false)
			w.accept("y2")
			w.accept("y3")
			testenv.Equal(t, "error", <-done, nil)
		})
	}
}
