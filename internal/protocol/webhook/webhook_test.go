package webhook

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	reference "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const (
	secret      = "whsec_cGFnZXJicmlkZ2UtdGVzdC1rZXktMDAwMQ=="
	otherSecret = "whsec_cGFnZXJicmlkZ2UtdGVzdC1rZXktMDAwMg=="
)

// An endpoint stands in for the network. It verifies each event by the reference library.
type endpoint struct {
	t       *testing.T
	secrets []string

	mu     sync.Mutex
	status int
	header http.Header
	ids    []string
	events []event
}

func (e *endpoint) RoundTrip(r *http.Request) (*http.Response, error) {
	body, _ := io.ReadAll(r.Body)
	var got event
	err := json.Unmarshal(body, &got)
	for _, secret := range e.secrets {
		verifier, _ := reference.NewWebhook(secret)
		err = errors.Join(err, verifier.Verify(body, r.Header))
	}
	if err != nil {
		e.t.Error(err)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.ids, e.events = append(e.ids, r.Header.Get("Webhook-Id")), append(e.events, got)
	return &http.Response{StatusCode: cmp.Or(e.status, http.StatusNoContent), Header: e.header, Body: http.NoBody}, nil
}

func (e *endpoint) answer(status int, header http.Header) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.status, e.header = status, header
}

func (e *endpoint) heard() ([]string, []event) {
	synctest.Wait()
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.ids, e.events
}

func newHook(t *testing.T, secrets ...string) (*Link, *endpoint) {
	hook, err := New(Config{URL: "http://127.0.0.1:1/pages", Secret: bridge.Secret(strings.Join(secrets, " "))})
	testenv.NoError(t, err)
	e := &endpoint{t: t, secrets: secrets}
	hook.client.Transport = e
	return hook, e
}

// start runs a bridge on which account lab has the webhook.
func start(t *testing.T, hook *Link) (*bridgetest.Rig, *bridgetest.Link) {
	pager := &bridgetest.Link{Can: bridge.Abilities{Replies: bridge.ByToken}}
	return bridgetest.Start(t, bridge.Config{
		Links:    []bridge.LinkConfig{{Name: "pager", Link: pager}},
		Routes:   []bridge.Route{{Match: "555*", Links: []string{"pager"}}},
		Accounts: []bridge.Account{{Name: "lab", Password: "x", Push: hook, Webhook: true}, {Name: "ward", Password: "x"}},
	}), pager
}

func TestTheSignatureOfAKnownEvent(t *testing.T) {
	hook, _ := newHook(t, secret)
	testenv.Equal(t, "signature", hook.sign("evt_1", "1797777000", []byte(`{"type":"page.delivered"}`)), "v1,KmAONnYCKmwv4L4ft4sOGmAolWr7J0CZjhCoa2M5Knk=")
}

func TestNoticesAndRepliesArriveInOrderUnderEachSecret(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hook, lab := newHook(t, secret, otherSecret)
		rig, pager := start(t, hook)
		id := rig.Accept(bridge.Message{
			Origin: bridge.Origin{Account: "lab", Ref: "r-1"}, Recipient: "5551", Key: "k", Notify: bridge.Notify{Delivered: true},
			Body: bridge.Body{Text: "K 6.8", Choices: []bridge.Choice{{Label: "Accept"}}},
		})
		time.Sleep(time.Second)
		testenv.NoError(t, pager.Reporter().Reply(t.Context(), bridge.Reply{Token: pager.Taken()[0].Token, From: "5551", Body: bridge.Body{Text: "1"}}))
		synctest.Wait() // order holds only within a message
		testenv.NoError(t, pager.Reporter().Submit(t.Context(), bridge.Submission{Message: bridge.Message{
			Origin: bridge.Origin{Sender: "5551"}, Recipient: "lab", Body: bridge.Body{Text: "Call <me>"},
		}}))
		about := data{Tracking: rig.Get(id).Tracking(), ID: "r-1", Key: "k", Recipient: "5551", From: "5551"}
		reply, now := about, time.Now()
		reply.Text, reply.Choice = "Accept", "Accept"
		_, events := lab.heard()
		testenv.Equal(t, "events", events, []event{
			{"page.delivered", now, about}, {"page.replied", now, reply},
			{"message.received", now, data{Recipient: "lab", From: "5551", Text: "Call <me>"}},
		})
	})
}

func TestTheWebhookHearsOnceWhereverElseResponsesGo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hook, lab := newHook(t, secret)
		rig, pager := start(t, hook)
		submit := func(account string, s bridge.Submission) {
			s.Origin.Account, s.Recipient, s.Body.Text, s.Notify.Queued = account, "5551", "Bed 4", true
			_, err := rig.Submit(t.Context(), s)
			testenv.NoError(t, err)
		}
		ways := []bridge.Submission{
			{},
			{ResponsesTo: "5552"},
			{ResponsesTo: "lab"},
			{Message: bridge.Message{ReturnTo: bridge.Return{Via: bridge.ViaHost, Address: "results@lab"}}},
			{Message: bridge.Message{ReturnTo: bridge.Return{Via: bridge.ViaMail, Address: "lab@example.org"}}},
		}
		for _, way := range ways {
			submit("lab", way)
		}
		submit("ward", bridge.Submission{})
		submit("", ways[3])
		_, events := lab.heard()
		testenv.Equal(t, "events", len(events), len(ways))
		testenv.Contains(t, strings.Join(pager.Texts(), "\n"), "Queued for 5551")
	})
}

func TestARetryKeepsItsIDAndIsSignedAfresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hook, lab := newHook(t, secret)
		rig, pager := start(t, hook)
		lab.answer(http.StatusTooManyRequests, http.Header{"Retry-After": {"310"}}) // longer than the verifier allows a timestamp
		pager.Fail(bridge.Permanent)
		rig.Accept(bridge.Message{Origin: bridge.Origin{Account: "lab"}, Recipient: "5551", Body: bridge.Body{Text: "Bed 4"}})
		time.Sleep(5 * time.Minute)
		lab.answer(0, nil)
		time.Sleep(2 * time.Minute)
		ids, events := lab.heard()
		testenv.Equal(t, "ids", ids, []string{ids[0], ids[0]})
		testenv.Equal(t, "events", events[1], events[0])
		testenv.Equal(t, "event", []string{events[0].Type, events[0].Data.Reason}, []string{"page.failed", "the far end said no"})
	})
}

func TestAnEndpointIsLeftAloneWhenItAsks(t *testing.T) {
	for _, c := range []struct {
		status     int
		retryAfter string
		pause      time.Duration
	}{
		{http.StatusGone, "", time.Hour},
		{http.StatusInternalServerError, "86400", time.Hour},
		{http.StatusServiceUnavailable, "Sat, 01 Jan 2000 00:02:00 GMT", 2 * time.Minute},
		{http.StatusNoContent, "60", time.Minute},
	} {
		synctest.Test(t, func(t *testing.T) {
			hook, lab := newHook(t, secret)
			lab.answer(c.status, http.Header{"Retry-After": {c.retryAfter}})
			var attempts []int
			for _, wait := range []time.Duration{0, c.pause - time.Second, time.Second} {
				time.Sleep(wait)
				_, _ = hook.Send(t.Context(), &bridge.Outbound{Token: "1", Message: new(bridge.Message)})
				ids, _ := lab.heard()
				attempts = append(attempts, len(ids))
			}
			testenv.Equal(t, http.StatusText(c.status), attempts, []int{1, 1, 2})
		})
	}
}

func TestEachAnswerHasItsClassAndNoRedirectIsFollowed(t *testing.T) {
	for status, class := range map[int]bridge.Class{
		307: bridge.LinkDown, 401: bridge.LinkDown, 413: bridge.Permanent, 429: bridge.LinkDown, 500: bridge.Unknown, 502: bridge.LinkDown,
	} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/elsewhere" {
				http.Redirect(w, r, "/elsewhere", status)
			}
		}))
		hook, err := New(Config{URL: bridge.Secret(server.URL + "/?key=hidden"), Secret: secret})
		testenv.NoError(t, err)
		send := func() *bridge.Error {
			_, err := hook.Send(t.Context(), &bridge.Outbound{Message: new(bridge.Message)})
			failure, ok := errors.AsType[*bridge.Error](err)
			if !ok || strings.Contains(err.Error(), "hidden") {
				t.Fatalf("after HTTP %d the error is %v", status, err)
			}
			return failure
		}
		testenv.NoError(t, hook.Check(t.Context()))
		testenv.Equal(t, http.StatusText(status), send().Class, class)
		server.Close()
		hook.client.CloseIdleConnections()
		testenv.Equal(t, "with no server", send().Class, bridge.LinkDown)
	}
}

func TestMistakesAndWarnings(t *testing.T) {
	for _, bad := range []bridge.Secret{"", "hunter2", bridge.Secret(secret[6:]), "whsec_c2hvcnQ=", secret + " whsec_!"} {
		testenv.Contains(t, mistakes.Join(Config{URL: "https://lab.example.org", Secret: bad}.Validate()).Error(), "webhook_secret")
	}
	testenv.Contains(t, mistakes.Join(Config{URL: "lab.example.org", Secret: secret}.Validate()).Error(), "webhook: ")
	for url, warnings := range map[bridge.Secret]int{"http://lab.example.org": 1, "https://lab.example.org": 0, "http://127.0.0.1": 0} {
		testenv.Equal(t, string(url), len(Config{URL: url}.Warnings()), warnings)
	}
}
