package twilio

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func bothWays(t *testing.T, test func(*testing.T, *site)) {
	t.Parallel()
	t.Run("polling", func(t *testing.T) { inSite(t, test) })
	t.Run("callbacks", func(t *testing.T) { inSite(t, test, byCallback) })
}

func TestOnlyTheCarriersWordDelivers(t *testing.T) {
	bothWays(t, func(_ *testing.T, s *site) {
		id, sid := s.send("12025550150", "Bed 4")
		for _, status := range []string{"sending", "sent", "partially_delivered", "something new"} {
			s.provider.SetStatus(sid, status, 0)
			pass(3 * time.Second)
			s.expect(id, bridge.Sent)
		}
		for _, status := range []string{"delivered", "sent", "delivered", "undelivered"} { // in any order, and again
			s.provider.SetStatus(sid, status, 0)
			pass(3 * time.Second)
			s.expect(id, bridge.Delivered, "delivered")
		}
	})
}

func TestAFailureIsToldOnce(t *testing.T) {
	bothWays(t, func(t *testing.T, s *site) {
		s.addNode()
		id, sid := s.send("12025550150", "Bed 4")
		pass(35 * time.Second)
		s.provider.SetStatus(sid, "undelivered", 30034)
		s.provider.CallBack(sid)
		pass(35 * time.Second)
		s.expect(id, bridge.Failed, "failed")
		testenv.Equal(t, "timeline", s.timeline(id),
			"accepted: \nsent: \nfailed: the SMS provider says undelivered (error 30034: the source is not registered for US carriers (10DLC))\n")
	})
}

func TestAReceiptMayComeBeforeThePagesAnswer(t *testing.T) {
	inSite(t, func(_ *testing.T, s *site) {
		id, _ := s.send("12025550150", "Bed 4")
		s.expect(id, bridge.Delivered, "delivered")
	}, byCallback, func(s *site) { s.provider.Receipts = true })
}

func TestWhatCameWhileTheBridgeWasDownIsHeard(t *testing.T) {
	bothWays(t, func(_ *testing.T, s *site) {
		id, sid := s.send("12025550150", "Bed 4")
		s.restart(func() {
			pass(10 * time.Minute)
			s.provider.SetStatus(sid, "delivered", 0)
			s.provider.Text("12025550150", "Thanks")
		})
		s.expect(id, bridge.Delivered, "delivered", "reply Thanks")
		s.restart(func() {})
		s.expect(id, bridge.Delivered, "delivered", "reply Thanks")
	})
}

func TestAReceiptThatNeverComesIsAskedForLessAndLess(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		_, err := s.link.Load().Send(t.Context(), &bridge.Outbound{Address: "12025550150", Deadline: time.Now().Add(8*time.Minute - pastDeadline)})
		testenv.NoError(t, err)
		pass(10 * time.Minute)
		if n := s.requests.Load(); n < 20 || n > 45 {
			t.Errorf("%d requests", n)
		}
		notes, err := s.link.Load().reporter().Shelf().List(t.Context(), awaitedPrefix, 10)
		testenv.NoError(t, err)
		testenv.Equal(t, "notes", len(notes), 0)
	}, func(s *site) { s.config.Source, s.config.MessagingService = "", "MG1" })
}

func TestEachTextIsHeardOnceAcrossPagesRestartsAndNodes(t *testing.T) {
	bothWays(t, func(t *testing.T, s *site) {
		var want []string
		write := func(texts int) {
			for range texts {
				want = append(want, fmt.Sprint("text ", len(want)))
				s.provider.CallBack(s.provider.Text("12025550150", want[len(want)-1]))
			}
		}
		write(pageSize + 20)
		pass(3 * time.Second)
		s.restart(func() {
			write(3)
			pass(24 * time.Hour)
			write(3)
		})
		s.addNode()
		write(5)
		pass(40 * time.Second)
		testenv.Equal(t, "texts", s.strays(), want)
	})
}

func TestTheFirstPollStartsFromNowAndLaterOnesReadBack(t *testing.T) {
	for _, skew := range []time.Duration{0, -20 * time.Minute, 20 * time.Minute} {
		t.Run(fmt.Sprint("the provider's clock at ", skew), func(t *testing.T) {
			inSite(t, func(t *testing.T, s *site) {
				s.restart(func() { pass(5 * time.Minute) })
				want := []string{"a", "b", "c", "d", "e", "f", "g", "h"}
				for _, text := range want {
					s.provider.Text("12025550150", text)
				}
				pass(3 * time.Second)
				s.provider.LateText("12025550150", "listed late", 4*time.Minute)
				pass(deepEvery + 2*time.Second)
				testenv.Equal(t, "texts", s.strays(), append(want, "listed late"))
			}, func(s *site) {
				s.provider.Skew, s.provider.PageSize = skew, 2
				s.provider.LateText("12025550150", "before the link was set up", 5*time.Second)
			})
		})
	}
}

func TestAListThatBreaksOffLosesNothing(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		s.answerWith(func(w http.ResponseWriter, r *http.Request) (later bool) {
			if later = r.URL.Query().Has("PageToken"); later {
				w.WriteHeader(http.StatusInternalServerError)
			}
			return later
		})
		s.provider.Text("12025550150", "first")
		s.provider.Text("12025550150", "second")
		pass(overlap + time.Minute)
		s.provider.Text("12025550150", "third")
		s.answerNormally()
		pass(lastRetry)
		testenv.Equal(t, "texts", s.strays(), []string{"first", "second", "third"})
	}, func(s *site) { s.provider.PageSize = 1 })
}

// choosy is a bridge that cannot store one text.
type choosy struct{ bridge.Reporter }

func (c choosy) Reply(ctx context.Context, reply bridge.Reply) error {
	if reply.Body.Text == "poison" {
		return errors.New("it cannot be stored")
	}
	return c.Reporter.Reply(ctx, reply)
}

func TestATextThatCannotBeStoredFailsAloneAndIsKept(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		link := s.link.Load()
		sound := link.reporter()
		link.latest.Store(new(bridge.Reporter(choosy{sound})))
		s.provider.Text("12025550150", "poison")
		s.provider.Text("12025550150", "same phone")
		s.provider.Text("12025550151", "another phone")
		pass(overlap + time.Minute)
		s.provider.Text("12025550151", "later")
		pass(lastRetry)
		link.latest.Store(&sound)
		pass(lastRetry)
		testenv.Equal(t, "texts", s.strays(), []string{"another phone", "same phone", "later", "poison"})
	})
}

func TestAYesAcceptsOnlyAnAlarmThatWasSentBeforeIt(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		s.answerWith(func(_ http.ResponseWriter, r *http.Request) bool { return r.Method == http.MethodGet })
		s.provider.Text(annsPhone, "Yes")
		pass(5 * time.Second)
		id, _ := s.send("ann", "Bed 4")
		s.answerNormally()
		pass(lastRetry)
		testenv.Equal(t, "after the old yes", s.Get(id).Alarm.Answer, bridge.Awaited)

		s.provider.Text(annsPhone, "1")
		pass(2 * time.Second)
		testenv.Equal(t, "after its number", s.Get(id).Alarm.Answer, bridge.Accepted)
		id, _ = s.send("ann", "Bed 5")
		s.provider.Text(annsPhone, "Yes")
		pass(2 * time.Second)
		testenv.Equal(t, "after a prompt yes", s.Get(id).Alarm.Answer, bridge.Accepted)
	}, func(s *site) { s.provider.Skew = time.Hour })
}

func TestCancelStopsNoAlarmAndLeavesTheOptOutToTheProvider(t *testing.T) {
	bothWays(t, func(t *testing.T, s *site) {
		alarm := s.Accept(bridge.Message{Recipient: "ann", Body: bridge.Body{Text: "Bed 4", Choices: []bridge.Choice{{Label: "Accept"}, {Label: "Cancel"}}}})
		pass(time.Second)
		s.provider.Text(annsPhone, "Cancel")
		pass(3 * time.Second)
		s.expect(alarm, bridge.Sent)
		testenv.Equal(t, "answer", s.Get(alarm).Alarm.Answer, bridge.Awaited)
		testenv.Contains(t, s.timeline(alarm), "one of the choices is an opt-out word", "may have taken it as STOP")
		refused := s.Page(annsPhone, "Bed 5")
		pass(time.Second)
		testenv.Equal(t, "cause", s.Get(refused).Deliveries[0].Cause, bridge.OptedOut)

		s.provider.Text(annsPhone, "Yes") // which lifts the provider's block
		pass(3 * time.Second)
		id, _ := s.send(annsPhone, "Bed 6")
		s.expect(id, bridge.Sent)
	})
}

func TestAStopThatIsHeardAgainUndoesNoStart(t *testing.T) {
	bothWays(t, func(t *testing.T, s *site) {
		stop := s.provider.Text(annsPhone, "Stop")
		pass(3 * time.Second)
		s.provider.Text(annsPhone, "Yes") // which lifts only the provider's block
		refused := s.Page(annsPhone, "Bed 5")
		pass(3 * time.Second)
		testenv.Equal(t, "cause", s.Get(refused).Deliveries[0].Cause, bridge.OptedOut)

		s.provider.Text(annsPhone, "START")
		pass(3 * time.Second)
		s.provider.CallBack(stop)
		s.restart(func() {})
		id, _ := s.send(annsPhone, "Bed 6")
		s.expect(id, bridge.Sent)
	})
}

func TestABurstsReceiptsAreFetchedOnceEachInOneRound(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		const pages = fetchedInBatch + 20
		before := s.requests.Load()
		for range pages {
			_, err := s.link.Load().Send(t.Context(), &bridge.Outbound{Address: "12025550150", Token: "erased"})
			testenv.NoError(t, err)
		}
		for _, wait := range []time.Duration{2 * time.Second, 3 * adoptEvery} {
			pass(wait)
			testenv.Equal(t, "requests", s.requests.Load()-before, 2*pages)
		}
	}, func(s *site) { s.config.Source, s.config.MessagingService, s.provider.Receipts = "", "MG1", true })
}

func TestOldTextsAreNotReadAgainForDays(t *testing.T) {
	inSite(t, func(t *testing.T, s *site) {
		for range 4 {
			s.provider.Text("12025550150", "hello")
		}
		pass(2 * time.Second)
		s.restart(func() { pass(3 * quietOverlap) })
		before := s.requests.Load()
		pass(20 * time.Second)
		testenv.Equal(t, "requests in ten polls", s.requests.Load()-before, 10)
	}, func(s *site) { s.provider.PageSize = 1 })
}
