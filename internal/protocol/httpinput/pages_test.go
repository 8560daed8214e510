package httpinput

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const toKim = `{"recipient": "kim", "text": "Bed 4"}`

func TestTheDescriptionHasEveryRouteAndFieldAndNoOther(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		doc, err := document()
		testenv.NoError(t, err)
		var described []string
		for path, item := range doc.Paths.Map() {
			for method := range item.Operations() {
				described = append(described, method+" "+path)
			}
		}
		slices.Sort(described)
		testenv.Equal(t, "routes", described, slices.Sorted(maps.Keys(s.input.routes())))
		for name, shape := range map[string]any{
			"Page": pageRequest{}, "Accepted": accepted{}, "Status": pageStatus{}, "Response": response{}, "Problem": problem{}, "AlertGroup": postedGroup{},
		} {
			var fields []string
			for field := range reflect.TypeOf(shape).Fields() {
				if tag, _, _ := strings.Cut(field.Tag.Get("json"), ","); tag != "" {
					fields = append(fields, tag)
				}
			}
			slices.Sort(fields)
			testenv.Equal(t, name, slices.Sorted(maps.Keys(doc.Components.Schemas[name].Value.Properties)), fields)
		}
		s.call("192.0.2.9", "GET", "/v1/openapi.yaml", "", 200)
		s.call("192.0.2.9", "GET", "/healthz", "", 200)
	})
}

func TestAPageIsSentFollowedAndAnswered(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		const body = `{"recipient": "oncall", "text": "K 6.8", "priority": "HIGH", "choices": ["Accept", "Reject"], "id": "r-1", "key": "k", "colour": 1}`
		first := s.call("lab", "POST", "/v1/pages", body, 202)
		testenv.Equal(t, "ignored", first.Ignored, []string{"colour"})
		again := s.call("lab", "POST", "/v1/pages", body, 202)
		testenv.Equal(t, "repeat", []any{first.Repeat, again.Repeat, again.Tracking}, []any{false, true, first.Tracking})
		testenv.Equal(t, "pages", len(s.pager.Taken()), 1)
		testenv.Equal(t, "priority", s.pager.Taken()[0].Message.Priority, bridge.High)

		status := s.call("lab", "GET", "/v1/pages/"+first.Tracking, "", 200)
		testenv.Equal(t, "status", []any{status.ID, status.State, status.Answer}, []any{"r-1", bridge.Sent, bridge.Awaited})
		s.reply("1")
		status = s.call("lab", "GET", "/v1/pages/"+first.Tracking, "", 200)
		testenv.Equal(t, "answer", []any{status.Answer, status.AnsweredBy}, []any{bridge.Accepted, "oncall"})
		var heard []string
		for _, r := range status.Responses {
			heard = append(heard, fmt.Sprint(r.Kind, ":", r.Choice))
		}
		testenv.Equal(t, "responses", heard, []string{"delivered:", "read:", "reply:Accept"})
	})
}

func TestAFailureShowsInTheStatus(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.pager.Fail(bridge.Permanent)
		status := s.call("lab", "GET", s.page("lab", toKim), "", 200)
		testenv.Equal(t, "status", []any{status.State, status.Responses[0].Reason}, []any{bridge.Failed, "the far end said no"})
	})
}

func TestClearingStopsTheEscalation(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		byTracking := s.page("lab", `{"recipient": "oncall", "text": "One", "key": "shared"}`)
		s.page("lab", `{"recipient": "oncall", "text": "Two", "key": "bed 2"}`)
		s.page("lab", `{"recipient": "oncall", "text": "Three", "key": "shared"}`)
		for range 2 {
			testenv.Equal(t, "answer", s.call("lab", "DELETE", byTracking, "", 200).Answer, bridge.Cleared)
		}
		testenv.Equal(t, "cleared", string(s.call("ward", "DELETE", "/v1/pages?key=shared", "", 200).Cleared), "0")
		testenv.Equal(t, "cleared", string(s.call("lab", "DELETE", "/v1/pages?key=bed+2", "", 200).Cleared), "1")
		s.call("lab", "DELETE", "/v1/pages", "", 400)
		time.Sleep(escalateAfter + time.Second)
		s.paged("One", "Two", "Three", "Three")
	})
}

func TestASenderSeesAndClearsOnlyItsOwnPages(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		senders := []string{"lab", "ward", "10.1.0.1", "10.1.0.2"}
		for _, owner := range senders {
			path := s.page(owner, `{"recipient": "oncall", "text": "Bed 4"}`)
			for _, other := range senders {
				if other != owner {
					s.call(other, "GET", path, "", 404)
					s.call(other, "DELETE", path, "", 404)
				}
			}
			s.call(owner, "GET", path[:len(path)-4]+"0000", "", 404)
			testenv.Equal(t, "answer", s.call(owner, "GET", path, "", 200).Answer, bridge.Awaited)
		}
		s.call("10.2.0.1", "GET", s.page("ward", toKim), "", 200) // the same account, by its network
	})
}

func TestWhatIsRefusedPagesNobodyAndIsNotLogged(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		for _, c := range []struct {
			who, body string
			status    int
			reason    string
		}{
			{"192.0.2.9", toKim, 401, "no network"},
			{"nobody", toKim, 401, "no network"},
			{"gone", toKim, 403, "disabled"},
			{"lab", `{"recipient": "vip", "text": "Bed 4"}`, 403, "authorization code"},
			{"lab", `{"recipient": "nobody", "text": "Bed 4"}`, 422, "nobody"},
			{"lab", `{"recipient": "kim", "text": "Bed 4` + strings.Repeat("x", 64<<10) + `"}`, 422, "limit"},
			{"lab", `{"recipient": "kim", "text": "Bed 4` + strings.Repeat("x", maxPageBody) + `"}`, 413, "limit"},
			{"lab", `{"text": "Bed 4"}`, 400, "recipient is missing"},
			{"lab", `{"recipient": "kim", "message": "Bed 4"}`, 400, "text is missing"},
			{"lab", `{"recipient": 5551001, "text": "Bed 4"}`, 400, "recipient has the wrong type"},
			{"lab", `{"recipient": "kim", "text": "x", "priority": "Bed 4"}`, 400, "high, normal or low"},
			{"lab", toKim + toKim, 400, "not valid JSON"},
			{"lab", "[" + toKim + "]", 400, "one JSON object"},
			{"lab", `{"text": ` + strings.Repeat("[", 20_000), 400, "not valid JSON"},
			{"lab", `{"recipient": "kim", "text": "Bed 4 ` + "\x81" + `"}`, 400, "UTF-8"},
		} {
			testenv.Contains(t, s.call(c.who, "POST", "/v1/pages", c.body, c.status).Error, c.reason)
		}
		fromBrowser := request("10.1.0.1", "POST", "/v1/pages", toKim)
		fromBrowser.Header.Set("Sec-Fetch-Site", "cross-site")
		s.send(fromBrowser, 403)
		endless := request("lab", "POST", "/v1/pages", toKim+strings.Repeat(" ", maxPageBody))
		endless.ContentLength = -1
		s.send(endless, 413)
		s.paged()
		if log := s.Logged(); strings.Contains(log, "Bed 4") || strings.Contains(log, "secret") {
			t.Errorf("the log gives away a page or a password:\n%s", log)
		}
		s.page("lab", `{"recipient": "vip", "text": "Bed 4", "authorization_code": "1234"}`)
	})
}

func TestWhatWindowsScriptsSendIsNotGarbled(t *testing.T) {
	onSite(t, func(_ *testing.T, s *site) {
		s.page("lab", `{"recipient": "kim", "text": "9 `+"\xB0"+`C"}`)
		s.page("lab", "\uFEFF"+`{"recipient": "kim", "text": "8 °C"}`)
		s.paged("9 °C", "8 °C")
	})
}

func TestGuessersAndFastSendersMustWait(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		for guess := range 10 {
			r := request("10.1.0.1", "POST", "/v1/pages", toKim) // allow is no way into an account
			r.SetBasicAuth("lab", fmt.Sprint(guess))
			testenv.Contains(t, s.send(r, 401).header.Get("WWW-Authenticate"), "Basic")
		}
		right := request("10.1.0.1", "POST", "/v1/pages", toKim)
		right.SetBasicAuth("lab", "lab-secret")
		s.send(right, 429)
		s.page("lab", toKim)

		s.page("slow", toKim)
		testenv.Equal(t, "Retry-After", s.call("slow", "POST", "/v1/pages", toKim, 429).header.Get("Retry-After"), "1")
	})
}

func TestAStoreInTroubleAsksForARetry(t *testing.T) {
	onSite(t, func(_ *testing.T, s *site) {
		s.Crash()
		s.call("lab", "POST", "/v1/pages", toKim, 503)
		s.call("lab", "POST", "/v1/alertmanager/kim", groupOf(firing("A")), 503)
	})
}

func TestStalledLargeBodiesHoldUpNoSmallOne(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		stall := func(who string) io.Closer {
			rest, sender := io.Pipe()
			r := request(who, "POST", "/v1/alertmanager/kim", "")
			r.Body, r.ContentLength = io.NopCloser(io.MultiReader(strings.NewReader(strings.Repeat(" ", 2*smallBody)), rest)), maxAlertsBody
			go s.input.ServeHTTP(httptest.NewRecorder(), r)
			synctest.Wait()
			return sender
		}
		large := toKim + strings.Repeat(" ", smallBody)
		defer stall("192.0.2.9").Close() // a stranger holds nothing
		defer stall("10.1.0.1").Close()
		s.call("10.1.0.1", "POST", "/v1/pages", large, 503)
		s.page("10.1.0.2", large)
		second := stall("10.1.0.2")
		s.call("10.1.0.3", "POST", "/v1/pages", large, 503)
		s.page("10.1.0.1", toKim)
		testenv.NoError(t, second.Close())
		s.page("10.1.0.3", large)
	})
}

func TestOnlyAConnectionThatHasNotLoggedInMakesRoom(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		pipes := testenv.NewPipes()
		listener := limit.Listen(pipes, limit.Rules{Overall: 2, PerAddress: 2, Listed: networks("10.1.0.0/16").Contains, Log: s.Log})
		go func() { _ = s.input.Serve(t.Context(), listener) }()
		ask := func(conn io.ReadWriter, who string) string {
			go func() { _ = request(who, "GET", "/v1/pages/0", "").Write(conn) }()
			heard := make([]byte, 1024)
			n, _ := conn.Read(heard)
			synctest.Wait()
			return string(heard[:n])
		}
		known, stranger := pipes.Dial("192.0.2.1"), pipes.Dial("192.0.2.2")
		testenv.Contains(t, ask(known, "lab"), "404")
		testenv.Contains(t, ask(stranger, "nobody"), "401")
		newcomer := pipes.Dial("10.1.0.1")
		synctest.Wait()
		testenv.Equal(t, "the stranger's answer", ask(stranger, "nobody"), "")
		testenv.Contains(t, ask(known, "lab"), "404")
		known.Close()
		newcomer.Close()
	})
}

func TestACallbackReachesItsLinkAsItCame(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		echo := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body, err := io.ReadAll(r.Body)
			fmt.Fprint(w, r.URL.RequestURI(), " ", len(body), " ", err)
		})
		in := New(Config{}, s.Bridge, map[string]http.Handler{"text": echo}, s.Log)
		post := func(path string, size int) string {
			w := httptest.NewRecorder()
			in.ServeHTTP(w, request("192.0.2.9", "POST", path, strings.Repeat("x", size)))
			return w.Body.String()
		}
		for _, path := range []string{"/v1/callbacks/text", "/v1/callbacks/Text/", "/v1/callbacks/text//a%2Fb?t=%2b+1"} {
			testenv.Equal(t, "callback", post(path, 3), path+" 3 <nil>")
		}
		testenv.Contains(t, post("/v1/callbacks/text/", maxCallbackBody+1), "too large")
		testenv.Contains(t, post("/v1/callbacks/other/", 3), "404")
	})
}

func FuzzPage(f *testing.F) {
	f.Add([]byte(`{"recipient": "kim", "text": "Bed 4", "priority": "low", "choices": ["a"], "x": {}}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		body, err := inUTF8(body)
		if err != nil {
			return
		}
		if request, err := parsePage(body); err == nil {
			if m, err := request.message(bridge.Origin{}); err == nil && (m.Recipient == "" || m.Body.Text == "") || len(request.ignored) > maxIgnored {
				t.Errorf("took %+v", request)
			}
		}
	})
}
