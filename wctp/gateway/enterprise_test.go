package gateway_test

import (
	"cmp"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/link"
)

const (
	password      = "open sesame"
	pusher        = "alarms@push.example"
	poller        = "alarms@poll.example"
	device        = "1234567"
	locationToken = "a-token-of-22-letters-or-more"
)

// A host is a WCTP server on loopback that confirms what it is sent.
type host struct {
	*httptest.Server
	t *testing.T

	mu sync.Mutex
	// instead, if set, answers in the host's place, and nothing is taken.
	instead http.HandlerFunc
	calls   int
	taken   []*wctp.Document
	paths   []string
}

func (s *site) newHost() *host {
	h := &host{t: s.t}
	h.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		document, err := wctp.Parse(body)
		if err != nil {
			s.t.Error(err)
			return
		}
		s.keep(body)
		h.mu.Lock()
		h.calls++
		answer := h.instead
		if answer == nil {
			h.taken, h.paths, answer = append(h.taken, document), append(h.paths, r.URL.Path), confirm(nil)
		}
		h.mu.Unlock()
		answer(w, r)
	}))
	s.t.Cleanup(h.Close)
	return h
}

func confirm(failure *wctp.Failure) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		body, _ := (&wctp.Document{Operation: &wctp.Confirmation{Failure: failure}}).Marshal()
		_, _ = w.Write(body)
	}
}

func (h *host) address() string { return "app@" + h.Listener.Addr().String() }

func (h *host) answer(instead http.HandlerFunc) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.instead = instead
}

func (h *host) called() int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.calls
}

// gets checks all that the host has taken, and returns the last with its path.
func (h *host) gets(want ...string) (last *wctp.Document, path string) {
	h.t.Helper()
	var ops []wctp.Operation
	testenv.Eventually(h.t, "the pushes", func() bool {
		h.mu.Lock()
		defer h.mu.Unlock()
		ops = nil
		for i, document := range h.taken {
			ops, last, path = append(ops, document.Operation), document, h.paths[i]
		}
		return len(ops) >= len(want)
	})
	testenv.Equal(h.t, "pushes", gists(ops), want)
	return last, path
}

// An enterprise is a site with an account that takes pushes, one that polls, a
// host with no account, another carrier, and a subscriber with a two-way device.
type enterprise struct {
	*site
	push, routed, carrier *host
	pushes, polls         *bridge.Account
}

func newEnterprise(t *testing.T, adjust ...func(*enterprise)) *enterprise {
	t.Parallel()
	e := &enterprise{}
	newSite(t, func(s *site) {
		e.site, e.push, e.routed, e.carrier = s, s.newHost(), s.newHost(), s.newHost()
		push, err := link.NewPush(link.PushConfig{URL: e.push.URL, Password: "from the bridge"})
		testenv.NoError(t, err)
		carrier, err := link.New(link.Config{URL: e.carrier.URL, Sender: "carrier.example", Account: "other-carrier"}, slog.New(slog.DiscardHandler))
		testenv.NoError(t, err)
		c := &s.config
		c.Hosts, err = link.NewHosts(link.HostsConfig{Allow: []string{"127.0.0.1"}}, map[string]string{"push.example": e.push.URL})
		testenv.NoError(t, err)
		c.Accounts = append([]bridge.Account{
			{Name: "push.example", Password: password, Push: push},
			{Name: "poll.example", Password: password, Poll: true},
			{Name: "other-carrier", Password: "carrier's own"},
		}, c.Accounts...)
		e.pushes, e.polls = &c.Accounts[0], &c.Accounts[1]
		c.Links = append(c.Links, bridge.LinkConfig{Name: "other", Link: carrier, Account: "other-carrier"})
		c.Routes = slices.Insert(c.Routes, 0, bridge.Route{Match: "*@other.example", Links: []string{"other"}})
		c.Subscribers = append(c.Subscribers, bridge.Subscriber{
			Name: "tech", Devices: []bridge.Device{{Link: "twoway", Address: device}},
			Location: &bridge.Location{Latitude: new(38.9), Longitude: new(-77.04), Room: "412"}, LocationToken: locationToken,
		})
		for _, change := range adjust {
			change(e)
		}
	})
	testenv.Eventually(t, "the link to run", func() bool { return e.twoWay.Reporter() != nil })
	return e
}

func (s *site) restart() {
	s.Stop()
	s.Start(s.config)
	s.open()
}

// page waits for the two-way link's nth page, from 1.
func (s *site) page(n int) bridge.Outbound {
	s.t.Helper()
	testenv.Eventually(s.t, "page "+strconv.Itoa(n), func() bool { return len(s.twoWay.Taken()) >= n })
	page := s.twoWay.Taken()[n-1]
	testenv.Eventually(s.t, "its record", func() bool { return s.Get(page.ID).State() != bridge.Queued })
	return page
}

func (s *site) deviceSends(body bridge.Body) {
	s.t.Helper()
	testenv.NoError(s.t, s.twoWay.Reporter().Reply(s.t.Context(), bridge.Reply{From: device, Body: body}))
}

func (s *site) deviceSays(text string) { s.t.Helper(); s.deviceSends(bridge.Body{Text: text}) }

// deviceReports sends a receipt for the first page.
func (s *site) deviceReports(state bridge.State) {
	s.t.Helper()
	testenv.NoError(s.t, s.twoWay.Reporter().Receipt(s.t.Context(), bridge.Receipt{Token: s.page(1).Token, State: state}))
}

func pollFor(batch int, received ...wctp.Receipt) *wctp.PollForMessages {
	return &wctp.PollForMessages{PollerID: "poll.example", SecurityCode: password, MaxMessages: batch, Received: received}
}

// fetches polls, checks what comes, and returns the receipts for it.
func (s *site) fetches(poll *wctp.PollForMessages, want ...string) (receipts []wctp.Receipt) {
	s.t.Helper()
	answer := ask[*wctp.PollResponse](s, poll)
	testenv.Equal(s.t, "failure", answer.Failure, nil)
	var ops []wctp.Operation
	for _, message := range answer.Messages {
		ops, receipts = append(ops, message.Operation), append(receipts, wctp.Receipt{SequenceNo: message.SequenceNo})
	}
	testenv.Equal(s.t, "polled", gists(ops), want)
	return receipts
}

// noticed is a host's page that asks for every notice.
func noticed(sender, text string) *wctp.SubmitRequest {
	page := submit(sender, password, device, text)
	page.Control.NotifyQueued, page.Control.NotifyDelivered, page.Control.NotifyRead = true, true, true
	return page
}

// answerTo is the header of a host's or carrier's response to what it was sent.
func answerTo(sent *wctp.Document, securityCode string) wctp.ResponseHeader {
	var from wctp.Originator
	var to wctp.Recipient
	var id string
	switch op := sent.Operation.(type) {
	case *wctp.SubmitRequest:
		from, to, id = op.From, op.To, op.Control.MessageID
	case *wctp.MessageReply:
		from, to, id = op.From, op.To, op.Control.MessageID
	}
	return wctp.ResponseHeader{
		ResponseTo: id, From: wctp.Originator{ID: to.ID, SecurityCode: cmp.Or(securityCode, password)},
		To: wctp.Recipient{ID: from.ID}, Control: wctp.Control{MessageID: "answer"},
	}
}
