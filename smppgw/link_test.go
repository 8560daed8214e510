package smppgw

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

// pages sends one page to each of n phones.
func (w *world) pages(n int) map[string]bridge.ID {
	pages := map[string]bridge.ID{}
	for i := range n {
		phone := fmt.Sprint(12025550150 + i)
		pages[phone] = w.Page(phone, "ICU")
	}
	pass(20 * time.Millisecond)
	return pages
}

// send bypasses the bridge.
func (w *world) send(ctx context.Context, page bridge.Outbound) <-chan *bridge.Error {
	done := make(chan *bridge.Error, 1)
	go func() {
		page.Address = alice
		_, err := w.link.Send(ctx, &page)
		failure, _ := errors.AsType[*bridge.Error](err)
		done <- failure
	}()
	return done
}

func TestS7ErrorResponsesWithAnyBody(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		page := w.Page(alice, "ICU")
		w.respond(w.next(), pdu.Throttled, "")
		w.respond(w.next(), pdu.Throttled, "\x00")
		w.respond(w.next(), pdu.BadDestination, "x1\x00")
		testenv.Equal(t, "cause", w.expect(page, bridge.Failed).Cause, bridge.UnknownRecipient)
		testenv.Equal(t, "binds", len(w.all(pdu.BindTransceiver)), 1)
		w.Stop()
		w.with(func() { w.bindStatuses = []pdu.Status{pdu.BadPassword} })
		testenv.Contains(t, fmt.Sprint(w.link.Check(t.Context())), "wrong password")
		testenv.NoError(t, w.link.Check(t.Context()))
	})
}

func TestS8UnknownOptionsAndStrayBytes(t *testing.T) {
	run(t, LinkConfig{}, func(_ *testing.T, w *world) {
		page := w.Page(alice, "ICU")
		w.respond(w.next(), pdu.OK, "x1\x00\x04\x28\x00\x01\x05")
		w.deliver(from(alice, pdu.TypeReceipt, "id:x1 stat:DELIVRD", option(0x1454, "vendor")))
		w.expect(page, bridge.Delivered)
		w.write(&w.receiver, pdu.PDU{Command: pdu.DeliverSM, Sequence: 9, Body: append(from(alice, 0, "ok").Append(nil), 0)}.Append(nil))
		w.expectTexts("ok")
	})
}

func TestS9EqualSequenceNumbers(t *testing.T) {
	run(t, LinkConfig{}, func(_ *testing.T, w *world) {
		page := w.Page(alice, "ICU")
		s := w.next()
		w.sequence = s.sequence - 1
		w.deliver(from(bob, 0, "hello"))
		w.write(&w.sender, pdu.PDU{Command: pdu.EnquireLink.Response(), Sequence: s.sequence}.Append(nil))
		w.expect(page, bridge.Queued)
		w.respond(s, pdu.OK, "x1\x00")
		w.expect(page, bridge.Sent)
		w.expectTexts("hello")
	})
}

func TestS10Framing(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		ping := pdu.PDU{Command: pdu.EnquireLink, Sequence: 1}
		w.write(&w.sender, ping.Append(ping.Append(ping.Append(nil))))
		for _, b := range ping.Append(nil) {
			w.write(&w.sender, []byte{b})
		}
		testenv.Equal(t, "answers", len(w.all(pdu.EnquireLink.Response())), 4)
		w.write(&w.sender, pdu.PDU{Command: 0x77, Sequence: 9}.Append(pdu.PDU{Command: pdu.AlertNotification}.Append(nil)))
		w.write(&w.sender, []byte("\r\n"))
		testenv.Equal(t, "nacks", w.all(pdu.GenericNack), []pdu.PDU{
			{Command: pdu.GenericNack, Status: pdu.BadCommand, Sequence: 9, Body: []byte{}},
			{Command: pdu.GenericNack, Status: pdu.BadLength, Body: []byte{}},
		})
		testenv.Contains(t, w.Logged(), "does not speak SMPP")
	})
}

func TestS11DeadLink(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		pass(5 * time.Minute)
		testenv.Equal(t, "keepalives", len(w.all(pdu.EnquireLink)), 10)
		w.with(func() { w.mute = true })
		pass(90 * time.Second)
		testenv.Contains(t, w.Logged(), "did not answer a keepalive")
		w.with(func() { w.mute, w.refusals = false, 5 })
		w.sent(alice, "ICU", "x1")
		testenv.Equal(t, "binds", len(w.all(pdu.BindTransceiver)), 2)
	})
}

func TestSendConnectsAtOnce(t *testing.T) {
	run(t, LinkConfig{Reconnect: bridge.Duration(time.Hour)}, func(t *testing.T, w *world) {
		w.with(func() { w.refusals = 1 })
		w.drop()
		pass(time.Second)
		start := time.Now()
		testenv.Equal(t, "class", (<-w.send(t.Context(), bridge.Outbound{})).Class, bridge.LinkDown)
		done := w.send(t.Context(), bridge.Outbound{})
		testenv.Equal(t, "wait", w.accept("x1").at.Sub(start), 0)
		testenv.Equal(t, "error", <-done, nil)
	})
}

func TestAWaitingPageLeavesWithinASecondOfTheSMSCsReturn(t *testing.T) {
	for _, unreachable := range []bool{false, true} {
		run(t, LinkConfig{}, func(t *testing.T, w *world) {
			w.with(func() { w.refusals, w.unreachable = 1e6, unreachable })
			w.drop()
			pass(time.Second)
			w.Page(alice, "ICU")
			pass(97 * time.Second)
			w.with(func() { w.refusals, w.unreachable = 0, false })
			back := time.Now()
			if wait := w.accept("x1").at.Sub(back); wait > time.Second {
				t.Errorf("it waited %v", wait)
			}
		})
	}
}

func TestShutdownIsPromptWithASilentSMSC(t *testing.T) {
	run(t, LinkConfig{Bind: "pair"}, func(t *testing.T, w *world) {
		w.with(func() { w.mute = true })
		done := w.send(t.Context(), bridge.Outbound{})
		start := w.next().at
		w.Stop()
		testenv.Equal(t, "within two seconds", time.Since(start) < 2*time.Second, true)
		testenv.Equal(t, "unbinds", len(w.all(pdu.Unbind)), 2)
		testenv.Equal(t, "class", (<-done).Class, bridge.Unknown)
	})
}

func TestS12OldBindStillCounted(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		w.with(func() { w.bindStatuses = []pdu.Status{pdu.AlreadyBound, pdu.AlreadyBound, pdu.AlreadyBound} })
		w.drop()
		pass(time.Millisecond)
		w.sent(alice, "ICU", "x1")
		testenv.Equal(t, "binds", len(w.all(pdu.BindTransceiver)), 5)
		w.Stop()
		testenv.Equal(t, "unbinds", len(w.all(pdu.Unbind)), 1)
	})
}

func TestS13RequestsFromTheSMSC(t *testing.T) {
	run(t, LinkConfig{Window: 1, KeepAlive: bridge.Duration(time.Second)}, func(t *testing.T, w *world) {
		page := w.Page(alice, "ICU")
		w.next()
		w.with(func() { w.mute = true })
		w.write(&w.sender, pdu.PDU{Command: pdu.Unbind, Sequence: 8}.Append(pdu.PDU{Command: pdu.EnquireLink, Sequence: 7}.Append(nil)))
		testenv.Equal(t, "answers", len(w.all(pdu.EnquireLink.Response()))+len(w.all(pdu.Unbind.Response())), 2)
		pass(5 * time.Second)
		testenv.Equal(t, "binds", len(w.all(pdu.BindTransceiver)), 2)
		testenv.Equal(t, "requests before the bind's answer", len(w.all(pdu.EnquireLink))+len(w.submits), 0)
		w.write(&w.sender, pdu.PDU{Command: pdu.BindTransceiver.Response(), Sequence: 1}.Append(nil))
		w.accept("x1")
		w.expect(page, bridge.Sent)
	})
}

func TestS14Throttling(t *testing.T) {
	run(t, LinkConfig{Window: 1}, func(t *testing.T, w *world) {
		pages := w.pages(5)
		w.accept("x1")
		w.accept("x2")
		refused := w.next()
		w.respond(refused, pdu.Throttled, "")
		again := w.accept("x3")
		testenv.Equal(t, "pause", again.at.Sub(refused.at), time.Second)
		testenv.Equal(t, "the page tried again", again.Destination, refused.Destination)
		w.accept("x4")
		w.accept("x5")
		for _, page := range pages {
			testenv.Equal(t, "attempts", w.expect(page, bridge.Sent).Attempts, 1)
		}
	})
	run(t, LinkConfig{Rate: 2}, func(t *testing.T, w *world) {
		page := w.Page(alice, threeParts)
		first, second := w.accept("x"), w.next()
		w.respond(second, pdu.Throttled, "")
		testenv.Equal(t, "the part sent again", w.accept("y").Short, second.Short)
		testenv.Equal(t, "two gaps and a pause", w.accept("z").at.Sub(first.at), 2*time.Second)
		w.expect(page, bridge.Sent)
	})
}

func TestAnAlarmIsNextWhenLongTextsFillAPacedWindow(t *testing.T) {
	run(t, LinkConfig{Rate: 1}, func(t *testing.T, w *world) {
		for n := range 20 {
			w.Accept(bridge.Message{Recipient: fmt.Sprint(12025550200 + n), Priority: bridge.Low, Body: bridge.Body{Text: threeParts}})
			pass(time.Millisecond)
		}
		w.Accept(bridge.Message{Recipient: bob, Priority: bridge.High, Body: bridge.Body{Text: "Bed 4"}})
		for range 3 {
			testenv.Equal(t, "the text that has begun", w.accept("x").Destination.Value, "12025550200")
		}
		testenv.Equal(t, "then", w.accept("x").Destination.Value, bob)
	})
}

func TestS15Window(t *testing.T) {
	run(t, LinkConfig{Window: 1}, func(t *testing.T, w *world) {
		ctx, cancel := context.WithCancel(t.Context())
		withdrawn := w.send(ctx, bridge.Outbound{})
		open := w.next()
		cancel()
		testenv.Equal(t, "class", (<-withdrawn).Class, bridge.Unknown)
		w.Page(bob, threeParts)
		for range 4 {
			pass(time.Second)
			testenv.Equal(t, "other open requests", len(w.submits), 0)
			if w.respond(open, pdu.OK, "x\x00"); len(w.submits) > 0 {
				open = w.next()
			}
		}
		testenv.Equal(t, "requests", len(w.all(pdu.SubmitSM)), 4)
	})
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		pages := w.pages(10)
		open := make([]submission, 10)
		for i := range open {
			open[9-i] = w.next()
		}
		for _, s := range open {
			w.respond(s, pdu.OK, s.Destination.Value)
		}
		for phone, page := range pages {
			testenv.Equal(t, "ids", w.expect(page, bridge.Sent).Refs, []string{phone})
		}
	})
}

func TestS16SlowOrLostResponse(t *testing.T) {
	run(t, LinkConfig{Window: 1}, func(t *testing.T, w *world) {
		page := w.Page(alice, "slow")
		s := w.next()
		pass(5 * time.Second)
		w.respond(s, pdu.OK, "x1\x00")
		testenv.Equal(t, "duplicate", w.expect(page, bridge.Sent).PossibleDuplicate, false)

		page = w.Page(alice, "dropped")
		w.next()
		w.drop()
		w.accept("x2")
		testenv.Equal(t, "duplicate", w.expect(page, bridge.Sent).PossibleDuplicate, true)

		page = w.Page(alice, "late")
		lost, again := w.next(), w.next()
		w.respond(lost, pdu.OK, "x3\x00")
		w.respond(again, pdu.OK, "x4\x00")
		testenv.Equal(t, "ids", w.expect(page, bridge.Sent).Refs, []string{"x4"})

		page = w.Page(alice, "nacked")
		w.write(&w.sender, pdu.PDU{Command: pdu.GenericNack, Sequence: w.next().sequence}.Append(nil))
		w.expect(page, bridge.Queued)
		w.accept("x5")
		w.expect(page, bridge.Sent)
	})
}

func TestASessionThatAnswersOnlyKeepalivesIsReplaced(t *testing.T) {
	run(t, LinkConfig{}, func(t *testing.T, w *world) {
		for _, id := range []string{"x1", "x2"} {
			page := w.Page(alice, "lost once")
			w.next()
			w.accept(id)
			w.expect(page, bridge.Sent)
		}
		testenv.Equal(t, "binds after single losses", len(w.all(pdu.BindTransceiver)), 1)

		page := w.Page(alice, "lost twice")
		w.next()
		w.next()
		w.accept("x3")
		w.expect(page, bridge.Sent)
		testenv.Equal(t, "binds", len(w.all(pdu.BindTransceiver)), 2)
	})
}

func TestADeadReceiverShowsAndHoldsNoPageBack(t *testing.T) {
	run(t, LinkConfig{Bind: "pair"}, func(t *testing.T, w *world) {
		status := func() bridge.LinkStatus {
			links, err := w.Links(t.Context())
			testenv.NoError(t, err)
			return links[0]
		}
		w.with(func() { w.refusals = 1e6; w.receiver.Close() })
		pass(time.Minute)
		w.pages(3)
		testenv.Equal(t, "pages under way", len(w.submits), 3)
		w.accept("x1")
		pass(time.Second)
		testenv.Equal(t, "state", status().State, bridge.Down)
		testenv.Contains(t, status().LastError, "the receiver bind is down")
		w.with(func() { w.refusals = 0 })
		pass(time.Second)
		testenv.Equal(t, "state", status().State, bridge.Up)
	})
}

func TestStatusClasses(t *testing.T) {
	config := LinkConfig{TemporaryStatuses: []int64{0x401}, PermanentStatuses: []int64{0x14}, LinkStatuses: []int64{0x402}}
	run(t, config, func(t *testing.T, w *world) {
		for _, c := range []struct {
			status    pdu.Status
			deferrals int
			want      bridge.Class
		}{
			{0x08, 50, bridge.Temporary}, {0x45, 3, bridge.Temporary}, {0x45, 4, bridge.Permanent}, {0x0A, 0, bridge.Permanent},
			{0x400, 0, bridge.Permanent}, {0x401, 0, bridge.Temporary}, {0x14, 0, bridge.Permanent}, {0x402, 0, bridge.LinkDown},
			{0x04, 0, bridge.LinkDown},
		} {
			done := w.send(t.Context(), bridge.Outbound{Deferrals: c.deferrals})
			w.respond(w.next(), c.status, "")
			testenv.Equal(t, c.status.String(), (<-done).Class, c.want)
		}
		done := w.send(t.Context(), bridge.Outbound{Body: bridge.Body{Text: threeParts}})
		w.accept("x")
		testenv.Equal(t, "binds", len(w.all(pdu.BindTransceiver)), 2)
		w.respond(w.next(), 0x402, "")
		testenv.Equal(t, "class once a part has left", (<-done).Class, bridge.Unknown)
	})
}

func TestTraceHidesPasswordAndText(t *testing.T) {
	run(t, LinkConfig{Trace: true}, func(t *testing.T, w *world) {
		w.Stop()
		w.link.log = slog.New(slog.NewTextHandler(w.Rig, nil))
		w.Start(w.config)
		w.sent(alice, "Mrs Doe", "x1")
		w.deliver(from(alice, pdu.TypeReceipt, "id:x1 stat:DELIVRD text:Mrs Doe"))
		log := w.Logged()
		testenv.Contains(t, log, `"smpp sent" command=0x00000009`, `"smpp received" command=0x00000005`)
		testenv.Equal(t, "leak", strings.Contains(log, "secret") || strings.Contains(log, "Doe"), false)
	})
}

func TestValidateNamesEachMistake(t *testing.T) {
	var keys []string
	for _, problem := range (LinkConfig{
		Address: "smsc", CAFile: "ca.pem", Password: "a\x00b", Bind: "both", Source: "Much too long a name", CountryCode: "+1", SourceTON: new(256),
		Window: -1, Rate: -1, TemporaryStatuses: []int64{0x45}, LinkStatuses: []int64{0x45}, Alphabet: "ucs2", NoUCS2: true,
	}).Validate() {
		keys = append(keys, problem.Key)
	}
	testenv.Equal(t, "keys", strings.Join(keys, " "), "address ca_file system_id password bind source country_code source_ton window rate link_statuses no_ucs2")
}
