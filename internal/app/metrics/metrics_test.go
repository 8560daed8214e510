package metrics

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func watch(rig *bridgetest.Rig) http.Handler {
	synctest.Wait()
	inputs := []view.InputStatus{{Name: "web", Silent: true}, {Name: "serial", Fault: "unplugged"}}
	troubles := func() view.Troubles { return view.Troubles{RefusedReload: new(view.ReloadRefusal)} }
	return Handler(rig.Bridge, rig.Store, func() []view.InputStatus { return inputs }, troubles, func() bool { return true })
}

func get(handler http.Handler) string {
	answer := httptest.NewRecorder()
	handler.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	return answer.Body.String()
}

func hasLines(t *testing.T, text string, lines ...string) {
	t.Helper()
	for _, line := range lines {
		testenv.Contains(t, text, "\n"+prefix+line+"\n")
	}
}

// scrape returns the metrics of a bridge with one page sent, one failed and one stuck.
func scrape(t *testing.T) (text string) {
	synctest.Test(t, func(t *testing.T) {
		link := new(bridgetest.Link)
		link.SetLines(bridge.LineStatus{Name: "COM1", State: bridge.Down}, bridge.LineStatus{Name: "COM2", State: bridge.Up})
		rig := bridgetest.Start(t, bridge.Config{
			Links:       []bridge.LinkConfig{{Name: "pagers", Type: "tap", Link: link}},
			Subscribers: []bridge.Subscriber{{Name: "nurse", Devices: []bridge.Device{{Link: "pagers", Address: "1"}}}},
		})
		handler := watch(rig)
		page := func() {
			rig.Accept(bridge.Message{Origin: bridge.Origin{Input: "web"}, Recipient: "nurse", Body: bridge.Body{Text: "Bed 4"}})
			synctest.Wait()
		}
		page()
		link.Fail(bridge.Permanent)
		page()
		link.Fail(bridge.LinkDown)
		page()
		time.Sleep(30 * time.Second)
		testenv.NoError(t, rig.Pause(t.Context(), "pagers", true, "test"))
		text = get(handler)
	})
	return text
}

func TestValues(t *testing.T) {
	hasLines(t, scrape(t),
		`healthy 1`, `input_up{input="web"} 1`, `input_up{input="serial"} 0`,
		`input_silent{input="web"} 1`, `input_silent{input="serial"} 0`, `reload_refused 1`,
		`link_up{link="pagers"} 0`, `link_paused{link="pagers"} 1`,
		`line_up{line="COM1",link="pagers"} 0`, `line_up{line="COM2",link="pagers"} 1`,
		`queue_depth{link="pagers"} 1`, `queue_oldest_age_seconds{link="pagers"} 30`,
		`messages_accepted_total{input="web"} 3`, `send_latency_seconds_count{link="pagers"} 1`,
		`deliveries_total{kind="page",link="pagers",outcome="sent"} 1`,
		`deliveries_total{kind="page",link="pagers",outcome="failed"} 1`,
		`deliveries_total{kind="page",link="pagers",outcome="expired"} 0`,
	)
}

func TestSendersCannotAddLabels(t *testing.T) {
	queues := byLabel([]bridge.LinkStatus{
		{Name: "@url:https://a.example/", Waiting: 1, State: bridge.Down}, {Name: "@url:https://b.example/", Waiting: 2},
		{Name: "@alias:a", Waiting: 4}, {Name: "@account:lab", Waiting: 5},
	})
	depths := map[string]int{}
	for label, q := range queues {
		depths[label] = q.depth
	}
	testenv.Equal(t, "depths", depths, map[string]int{"@url": 3, "@alias": 4, "@account:lab": 5})
	testenv.Equal(t, "one of them is down", queues["@url"].down, true)
}

func TestAlarms(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := bridge.Config{
			Links: []bridge.LinkConfig{{Name: "phones", Link: &bridgetest.Link{Can: bridge.Abilities{Replies: bridge.ByAddress}}}},
			Subscribers: []bridge.Subscriber{
				{Name: "nurse", Devices: []bridge.Device{{Link: "phones", Address: "1"}}, Escalate: &bridge.Escalation{After: time.Minute, To: "chief"}},
				{Name: "chief", Devices: []bridge.Device{{Link: "phones", Address: "2"}}},
			},
		}
		rig := bridgetest.Start(t, config)
		handler := watch(rig)
		rig.Page("nurse", "ignored")
		time.Sleep(3 * time.Minute)
		testenv.NoError(t, rig.Acknowledge(t.Context(), rig.Page("nurse", "taken"), "test"))
		rig.Page("nurse", "new")
		hasLines(t, get(handler), `alarms_awaited 1`, `alarms_unanswered 1`,
			`alarms_total{answer="accepted"} 1`, `alarms_total{answer="cleared"} 0`, `alarms_total{answer="unanswered"} 1`)

		rig.Stop()
		rig.Start(config)
		handler = watch(rig)
		hasLines(t, get(handler), `alarms_awaited 1`, `alarms_unanswered 1`, `alarms_total{answer="unanswered"} 0`)
		time.Sleep(2 * time.Hour)
		hasLines(t, get(handler), `alarms_awaited 0`, `alarms_unanswered 0`)

		rig.Crash()
		testenv.Equal(t, "a count without a store", strings.Contains(get(handler), "alarms_unanswered"), false)
	})
}
