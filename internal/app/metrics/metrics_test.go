package metrics

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// scrape returns the metrics of a bridge with one page sent, one failed and one stuck.
func scrape(t *testing.T) (text string) {
	synctest.Test(t, func(t *testing.T) {
		link := new(bridgetest.Link)
		rig := bridgetest.Start(t, bridge.Config{
			Links:       []bridge.LinkConfig{{Name: "pagers", Type: "tap", Link: link}},
			Subscribers: []bridge.Subscriber{{Name: "nurse", Devices: []bridge.Device{{Link: "pagers", Address: "1"}}}},
		})
		synctest.Wait()
		inputs := []view.InputStatus{{Name: "web"}, {Name: "serial", Fault: "unplugged"}}
		handler := Handler(rig.Bridge, func() []view.InputStatus { return inputs }, func() bool { return true })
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
		answer := httptest.NewRecorder()
		handler.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/metrics", nil))
		text = answer.Body.String()
	})
	return text
}

func TestValues(t *testing.T) {
	text := scrape(t)
	for _, line := range []string{
		`healthy 1`, `input_up{input="web"} 1`, `input_up{input="serial"} 0`,
		`link_up{link="pagers"} 0`, `link_paused{link="pagers"} 1`,
		`queue_depth{link="pagers"} 1`, `queue_oldest_age_seconds{link="pagers"} 30`,
		`messages_accepted_total{input="web"} 3`, `send_latency_seconds_count{link="pagers"} 1`,
		`deliveries_total{kind="page",link="pagers",outcome="sent"} 1`,
		`deliveries_total{kind="page",link="pagers",outcome="failed"} 1`,
		`deliveries_total{kind="page",link="pagers",outcome="expired"} 0`,
	} {
		testenv.Contains(t, text, "\n"+prefix+line+"\n")
	}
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

func TestAlertsAndManual(t *testing.T) {
	text := scrape(t)
	path := filepath.Join(testenv.Root(t), "configs", "alerts.yml")
	rules, err := os.ReadFile(path)
	testenv.NoError(t, err)
	named := regexp.MustCompile(prefix+`\w+`).FindAllString(string(rules), -1)
	if len(named) == 0 {
		t.Fatal("the rules name no metric")
	}
	for _, name := range named {
		if !regexp.MustCompile(`\n` + name + `[{ ]`).MatchString(text) {
			t.Errorf("the rules name %s, which is not exported", name)
		}
	}
	manual, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "monitoring.md"))
	testenv.NoError(t, err)
	for _, match := range regexp.MustCompile(`# TYPE (`+prefix+`\w+)`).FindAllStringSubmatch(text, -1) {
		testenv.Contains(t, string(manual), "`"+match[1]+"`")
	}
}
