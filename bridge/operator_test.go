package bridge_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestRetryMakesANewDelivery(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Fail(bridge.Permanent)
		id := w.ask(page("5551002", "x"))
		w.pager.Answer(nil)
		testenv.NoError(t, w.Retry(t.Context(), id, "ops"))
		record := w.expect(id, bridge.Failed, bridge.Sent)
		testenv.Equal(t, "state", record.State(), bridge.Sent)
		testenv.Contains(t, timeline(record), "retried by ops")
		testenv.Equal(t, "again", causeOf(w.Retry(t.Context(), id, "ops")), bridge.Unsupported)
	})
}

func TestCancelStopsTheAttemptTheFailoverAndTheEscalation(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Hang()
		w.phone.Hang()
		held := page("5551002", "held")
		held.NotBefore = time.Now().Add(time.Minute)
		for _, id := range []bridge.ID{w.ask(page("nurse", "x")), w.ask(page("supervisor", "y")), w.ask(held)} {
			testenv.NoError(t, w.Cancel(t.Context(), id, "ops"))
			testenv.Equal(t, "cause", w.told(id, bridge.NoticeFailed)[0].Cause, bridge.CalledOff)
			testenv.Equal(t, "state", w.Get(id).State(), bridge.Cancelled)
		}
		w.pager.Answer(nil)
		w.Page("5551003", "next")
		pass(6 * time.Minute)
		w.shows(w.pager, "next")
		testenv.Equal(t, "phone", w.phone.Attempts(), 0)
	}, teams)
}

func TestAcknowledgeStopsAnEscalation(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		id := w.ask(page("team", "x"))
		testenv.NoError(t, w.Acknowledge(t.Context(), id, "ops"))
		pass(3 * time.Minute)
		w.paged()
	}, teams)
}

func TestAPauseOutlastsARestart(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		testenv.NoError(t, w.Pause(t.Context(), "Pager", true, "ops"))
		start := time.Now()
		w.ask(page("5551002", "x"))
		w.ask(page("5551002", "y"))
		w.Stop()
		w.Start(w.config)
		pass(time.Minute)
		links, err := w.Links(t.Context())
		testenv.NoError(t, err)
		links[0].Since = time.Time{}
		testenv.Equal(t, "status", links[0], bridge.LinkStatus{Name: "pager", State: bridge.Untried, Paused: true, Waiting: 2, Oldest: start})

		testenv.NoError(t, w.Pause(t.Context(), "pager", false, "ops"))
		w.shows(w.pager, "x", "y")
		pass(time.Second)
		hour, err := w.LastHour(t.Context())
		testenv.NoError(t, err)
		testenv.Equal(t, "accepted, then sent", [2]int{hour[58].Accepted, hour[59].Sent}, [2]int{2, 2})
	})
}

func TestPagesForALinkThatHasGoneAreReroutedOrFailed(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		testenv.NoError(t, w.Pause(t.Context(), "pager", true, "ops"))
		routed, orphan := w.ask(page("5551002", "x")), w.ask(page("5552002", "y"))
		w.Stop()
		successor := new(bridgetest.Link)
		w.Start(bridge.Config{Links: []bridge.LinkConfig{{Name: "new", Link: successor}}, Routes: []bridge.Route{{Match: "5551*", Links: []string{"new"}}}})
		w.expect(routed, bridge.Failed, bridge.Sent)
		w.told(routed)
		testenv.Contains(t, w.told(orphan, bridge.NoticeFailed)[0].Reason, "no longer exists")
	})
}

func TestSearch(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		start := time.Now()
		w.phone.Fail(bridge.Permanent)
		for i, recipient := range []string{"5551002", "555-1002", nursePhone, "nurse"} {
			m := page(recipient, "x")
			m.Origin = bridge.Origin{Sender: []string{"Ward", "lab"}[i%2], Ref: fmt.Sprint(4 - i)}
			w.Accept(m)
			pass(time.Minute)
		}
		for want, filter := range map[string]bridge.Filter{
			"4321": {}, "21": {Recipient: "5551002@pager.example.org"}, "31": {Sender: "WARD"}, "3": {State: bridge.Failed},
			"1": {Sender: "ward", State: bridge.Sent}, "41": {Ref: "1"}, "2": {Ref: w.Get(2).Tracking()}, "4": {Limit: 1},
			"32": {Since: start.Add(time.Minute), Until: start.Add(3 * time.Minute)}, "321": {Before: 4}, "": {Recipient: "' OR 1=1 --"},
		} {
			records, err := w.Search(t.Context(), filter)
			testenv.NoError(t, err)
			var got string
			for _, r := range records {
				got += fmt.Sprint(r.ID)
			}
			testenv.Equal(t, fmt.Sprintf("%+v", filter), got, want)
		}
	})
}

func TestHealth(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		testenv.NoError(t, w.Health(t.Context()))
		idle := bridge.New(w.Store, w.Directory(), w.Log)
		testenv.Contains(t, fmt.Sprint(idle.Health(t.Context())), "dispatcher")
		testenv.NoError(t, w.Store.Close())
		testenv.Contains(t, fmt.Sprint(w.Health(t.Context())), "store cannot be written")
	})
}

func TestRetryMarksWhatMayHaveArrived(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.pager.Fail(bridge.Unknown)
		id := w.ask(page("5551002", "x"))
		testenv.NoError(t, w.Cancel(t.Context(), id, "ops"))
		w.pager.Answer(nil)
		testenv.NoError(t, w.Retry(t.Context(), id, "ops"))
		pass(time.Minute)
		testenv.Equal(t, "marked", w.pager.Taken()[0].PossibleDuplicate, true)
	})
}

func TestRetryKeepsAMailOffTheRoutes(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.phone.Fail(bridge.Permanent)
		w.text(nursePhone, "mailto:desk@example.org Bed 4")
		testenv.NoError(t, w.Retry(t.Context(), 1, "ops"))
		w.shows(w.pager)
	}, func(w *world) {
		w.config.Routes = append(w.config.Routes, bridge.Route{Match: "*", Links: []string{"pager"}})
		w.config.Redirects = map[bridge.Via]bridge.Redirect{bridge.ViaMail: {Link: "phone", Allow: bridge.Patterns{"*@example.org"}}}
	})
}

func TestCancellingResponsesLeavesTheEscalationArmed(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		m := question("team", "x")
		m.RedirectTo = bridge.ParseReturn("pageto:5551009")
		w.pager.Fail(bridge.LinkDown)
		id := w.ask(m)
		w.text(annsPhone, "1")
		testenv.NoError(t, w.Cancel(t.Context(), id, "ops"))
		w.text(annsPhone, "2")
		testenv.Contains(t, timeline(w.Get(id)), "turned down: paging supervisor")
	}, teams)
}
