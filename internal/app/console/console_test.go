package console

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestVerdict(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		says := func(headline string, more ...string) {
			t.Helper()
			time.Sleep(15 * time.Second)
			testenv.Equal(t, "headline", getJSON[status](s, "/api/status").Verdict.Headline, headline)
			testenv.Contains(t, s.get("/"), append(more, headline)...)
		}
		says("Ready for pages", "No messages yet")
		s.Page("nurse", "one")
		says("Pages are flowing", "1 delivery sent")
		s.pagers.Fail(bridge.Permanent)
		s.Page("nurse", "two")
		says("Some deliveries have failed")
		s.ask(303, "POST /links/phones/pause", "")
		says("A link is paused", "Resume")
		s.inputFault = "the port is gone"
		says("Some pages cannot come in", "Input serial is down: the port is gone.")
		s.pagers.Fail(bridge.LinkDown)
		s.Page("nurse", "three")
		says("Pages are not flowing", "No link can send.")
		s.ask(200, "POST /api/links/phones/resume", "")
		says("Pages are held up", "Link pagers is down: the far end said no. 1 waiting, the oldest for 30 s.")

		s.Crash()
		time.Sleep(time.Second) // for which the health is remembered
		s.ask(503, "GET /healthz", "")
		s.ask(503, "GET /", "")
		testenv.Contains(t, s.get("/metrics"), "pagerbridge_healthy 0")
	})
}

func TestOnlyWhatIsOverdueHoldsUp(t *testing.T) {
	now := time.Now()
	for waited, want := range map[time.Duration]level{-time.Hour: levelOK, time.Minute: levelOK, 3 * time.Minute: levelCritical} {
		s := &status{Links: []view.LinkStatus{{Name: "pagers", Type: "tap", State: bridge.Up, Waiting: 1, Oldest: now.Add(-waited)}}}
		testenv.Equal(t, waited.String(), judge(s, nil, now).Level, want)
	}
}

func TestSendAndPreview(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		testenv.Contains(t, s.ask(200, "POST /send", "recipient=nurse&text=José&preview=1").Body.String(), "<pre>Jose</pre>")
		testenv.Contains(t, s.ask(422, "POST /send", "recipient=nobody&text=Kept").Body.String(), ">Kept</textarea>")
		s.ask(400, "POST /send", "recipient=nurse&text="+strings.Repeat("x", maxBody))
		s.ask(400, "POST /api/messages", `{"to":"nurse"}`)
		testenv.Equal(t, "attempts", s.pagers.Attempts(), 0)

		path := s.ask(303, "POST /send", "recipient=nurse&text=<b>José</b>").Header().Get("Location")
		testenv.Contains(t, s.get(path), "<pre>&lt;b&gt;Jose&lt;/b&gt;</pre>")
		for _, page := range []string{path, "/", "/messages"} {
			testenv.Contains(t, s.get(page), "&lt;b&gt;José")
		}
		testenv.Equal(t, "input", getJSON[view.MessageDetail](s, "/api"+path).Input, "console")

		s.ask(200, "POST /api/messages", `{"recipient":"chief","text":"Guarded","priority":"high"}`)
		testenv.Equal(t, "pages to a guarded name", s.phones.Texts(), []string{"Guarded"})
		testenv.Contains(t, s.Logged(), `msg="page sent from the console"`, "the operator at 192.0.2.1")
		testenv.Equal(t, "text is logged", strings.Contains(s.Logged(), "Guarded"), false)
	})
}

func TestActions(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.ask(303, "POST /links/pagers/pause", "")
		id := s.Page("team", "Bed 4")
		path := messagePath(id)
		testenv.Contains(t, s.get(path), path+"/acknowledge", path+"/cancel", "<strong>chief</strong> is paged in 60 s", "Its link is paused.")
		s.ask(303, "POST "+path+"/acknowledge", "")
		s.ask(422, "POST "+path+"/acknowledge", "")
		s.ask(200, "POST /api"+path+"/cancel", "")
		testenv.Equal(t, "state", s.Get(id).State(), bridge.Cancelled)
		s.ask(303, "POST /links/pagers/resume", "")
		s.ask(303, "POST "+path+"/retry", "")
		time.Sleep(2 * time.Minute)
		testenv.Equal(t, "pages", s.pagers.Texts(), []string{"Bed 4"})
		testenv.Equal(t, "escalations", s.phones.Attempts(), 0)
		for _, done := range []string{"acknowledged", "cancelled", "retried"} {
			testenv.Contains(t, s.get(path), done+" by the operator at 192.0.2.1")
			testenv.Contains(t, s.Logged(), done+" by the operator at 192.0.2.1")
		}
		for _, request := range []string{"GET /messages/99", "GET /api/messages/x", "POST " + path + "/erase", "GET " + path + "/cancel", "GET /demo"} {
			s.ask(404, request, "")
		}
		s.ask(422, "POST /api/links/none/pause", "")
	})
}

func TestSearch(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.Accept(bridge.Message{Origin: bridge.Origin{Sender: "lab", Ref: "A7"}, Recipient: "nurse", Body: bridge.Body{Text: "old"}})
		time.Sleep(10 * time.Minute)
		s.pagers.Fail(bridge.Permanent)
		last := s.Page("nurse", "new")
		for query, want := range map[string][]string{
			"": {"new", "old"}, "recipient=NURSE": {"new", "old"}, "recipient=chief": nil, "sender=lab": {"old"}, "id=A7": {"old"},
			"state=failed": {"new"}, "since=5m": {"new"}, "until=5m": {"old"}, "limit=1": {"new"}, fmt.Sprint("before=", last): {"old"},
		} {
			var texts []string
			for _, m := range getJSON[results](s, "/api/messages?"+query).Messages {
				texts = append(texts, m.Text)
			}
			testenv.Equal(t, query, texts, want)
		}
		testenv.Contains(t, s.get("/messages?limit=1"), fmt.Sprintf(`href="/messages?before=%d&amp;limit=1"`, last))
		testenv.Contains(t, s.ask(400, "GET /messages?since=soon", "").Body.String(), `value="soon"`, "is no time")
	})
}

func TestDirectory(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		testenv.Equal(t, "names", getJSON[names](s, "/api/directory?q=555").Names, []string{"nurse"})
		testenv.Equal(t, "chain", getJSON[recipient](s, "/api/directory/team").Chain, []step{{To: "chief", After: "1m0s"}})
		page := s.get("/directory?q=chief")
		testenv.Contains(t, page, "phones:1202", "need an authorization code")
		testenv.Equal(t, "the code is shown", strings.Contains(page, "sesame"), false)
		s.ask(404, "GET /directory?q=nobody", "")
	})
}

func TestExportCrossesBatches(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.ask(303, "POST /links/pagers/pause", "")
		for i := range exportBatch + 1 {
			s.Page("nurse", fmt.Sprint("=1+", i))
		}
		rows, err := csv.NewReader(strings.NewReader(s.get("/messages.csv?recipient=nurse"))).ReadAll()
		testenv.NoError(t, err)
		testenv.Equal(t, "rows", len(rows), exportBatch+2)
		for i, row := range rows[1:] {
			testenv.Equal(t, "text", row[slices.Index(rows[0], "text")], fmt.Sprint("'=1+", exportBatch-i))
		}
	})
}

func TestChartShowsOneLossAmongThousands(t *testing.T) {
	c := newChart([]bridge.Minute{{Sent: 4999, Lost: 1}})
	testenv.Equal(t, "top", c.Top, 5000)
	testenv.Equal(t, "bar", []int{c.Bars[0].LostY, c.Bars[0].LostHeight, c.Bars[0].SentHeight}, []int{0, leastBar, chartHeight - leastBar})
}
