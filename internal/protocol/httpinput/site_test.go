package httpinput

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/legacy"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

var document = sync.OnceValues(func() (*openapi3.T, error) { return openapi3.NewLoader().LoadFromData([]byte(description)) })

var router = sync.OnceValues(func() (routers.Router, error) {
	doc, err := document()
	if err != nil {
		return nil, err
	}
	return legacy.NewRouter(doc) // which validates the document
})

func networks(prefix string) bridge.Networks {
	return bridge.Networks{bridge.Network(netip.MustParsePrefix(prefix))}
}

const escalateAfter, repeatWindow = 5 * time.Second, 10 * time.Second

// A site is an input on a running bridge. Pages to kim are plain, and pages to oncall
// are alarms that go on to boss if nobody accepts.
type site struct {
	*bridgetest.Rig
	t        *testing.T
	settings bridge.Config
	input    *Input
	pager    *bridgetest.Link
}

func newSite(t *testing.T) *site {
	s := &site{t: t, pager: &bridgetest.Link{Can: bridge.Abilities{Replies: bridge.ByToken}}}
	device := func(address string) []bridge.Device { return []bridge.Device{{Link: "pager", Address: address}} }
	s.settings = bridge.Config{
		RepeatWindow: repeatWindow,
		Links:        []bridge.LinkConfig{{Name: "pager", Link: s.pager}},
		Accounts: []bridge.Account{
			{Name: "lab", Password: "lab-secret"}, {Name: "ward", Password: "ward-secret", Networks: networks("10.2.0.0/16")},
			{Name: "slow", Password: "slow-secret", Rate: 1}, {Name: "gone", Password: "gone-secret", Disabled: true},
		},
		Subscribers: []bridge.Subscriber{
			{Name: "kim", Devices: device("1")}, {Name: "boss", Devices: device("2")},
			{Name: "oncall", Devices: device("3"), Escalate: &bridge.Escalation{After: escalateAfter, To: "boss"}},
			{Name: "vip", Devices: device("4"), AuthorizationCode: "1234"},
		},
	}
	s.Rig = bridgetest.Start(t, s.settings)
	s.open()
	return s
}

func (s *site) open() {
	s.input = New(Config{Name: "api", Allow: networks("10.1.0.0/16")}, s.Bridge, nil, s.Log)
}

func (s *site) restart() {
	synctest.Wait()
	s.Stop()
	s.Start(s.settings)
	s.open()
}

// onSite runs a test on a fake clock.
func onSite(t *testing.T, test func(t *testing.T, s *site)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) { test(t, newSite(t)) })
}

// request makes one from an account that logs in from afar, or from an address.
func request(who, method, path, body string) *http.Request {
	r := httptest.NewRequest(method, path, strings.NewReader(body))
	r.Header.Set("Content-Type", "application/json")
	if _, err := netip.ParseAddr(who); err == nil {
		r.RemoteAddr = who + ":1024"
	} else {
		r.SetBasicAuth(who, who+"-secret")
	}
	return r
}

// An answer has the fields of all the routes' answers.
type answer struct {
	pageStatus
	Repeat  bool
	Ignored []string
	Paged   int
	Cleared json.RawMessage `json:"cleared"`
	Error   string
	Cause   bridge.Cause
	header  http.Header
}

// send checks the status of an answer, and holds the answer to the description.
func (s *site) send(r *http.Request, status int) answer {
	s.t.Helper()
	routes, err := router()
	testenv.NoError(s.t, err)
	route, parameters, err := routes.FindRoute(r)
	testenv.NoError(s.t, err)
	w := httptest.NewRecorder()
	s.input.ServeHTTP(w, r)
	if w.Code != status {
		s.t.Fatalf("%s %s: got %d %s, want %d", r.Method, r.URL, w.Code, w.Body, status)
	}
	testenv.NoError(s.t, openapi3filter.ValidateResponse(s.t.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: r, Route: route, PathParams: parameters},
		Status:                 w.Code, Header: w.Header(), Body: io.NopCloser(bytes.NewReader(w.Body.Bytes())),
		Options: &openapi3filter.Options{IncludeResponseStatus: true},
	}))
	a := answer{header: w.Header()}
	if w.Header().Get("Content-Type") == "application/json" {
		testenv.NoError(s.t, json.Unmarshal(w.Body.Bytes(), &a))
	}
	synctest.Wait()
	return a
}

func (s *site) call(who, method, path, body string, status int) answer {
	s.t.Helper()
	return s.send(request(who, method, path, body), status)
}

// page sends one that must be accepted, and returns the path of its status.
func (s *site) page(who, body string) string {
	s.t.Helper()
	return s.call(who, "POST", "/v1/pages", body, http.StatusAccepted).header.Get("Location")
}

func (s *site) paged(want ...string) {
	s.t.Helper()
	synctest.Wait()
	testenv.Equal(s.t, "pages", s.pager.Texts(), want)
}

// reply answers the latest page.
func (s *site) reply(text string) {
	s.t.Helper()
	taken := s.pager.Taken()
	last := taken[len(taken)-1]
	testenv.NoError(s.t, s.pager.Reporter().Reply(s.t.Context(), bridge.Reply{Token: last.Token, From: last.Address, Body: bridge.Body{Text: text}}))
}
