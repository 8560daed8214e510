package link

import (
	"crypto/tls"
	"errors"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// A peer is a carrier or host on loopback.
type peer struct {
	*httptest.Server
	caFile string

	mu     sync.Mutex
	bodies [][]byte
}

type script func(http.ResponseWriter, wctp.Operation)

func newPeer(t *testing.T, secure bool, answer script) *peer {
	p := &peer{}
	p.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		document, err := wctp.Parse(body)
		if err != nil {
			t.Error(err)
			return
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		p.bodies = append(p.bodies, body)
		answer(w, document.Operation)
	}))
	p.Config.ErrorLog = log.New(io.Discard, "", 0)
	if secure {
		certFile, keyFile := testenv.Certificate(t)
		certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
		testenv.NoError(t, err)
		p.caFile, p.TLS = certFile, &tls.Config{Certificates: []tls.Certificate{certificate}}
		p.StartTLS()
	} else {
		p.Start()
	}
	t.Cleanup(p.Close)
	return p
}

func (p *peer) got() [][]byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.bodies)
}

func answerWith(op wctp.Operation) script {
	return func(w http.ResponseWriter, _ wctp.Operation) {
		body, _ := (&wctp.Document{Operation: op}).Marshal()
		_, _ = w.Write(body)
	}
}

func confirmation(code wctp.Code) wctp.Operation {
	if code == 200 {
		return &wctp.Confirmation{}
	}
	return &wctp.Confirmation{Failure: &wctp.Failure{Code: code, Text: "about Room 12"}}
}

func code(code wctp.Code) script { return answerWith(confirmation(code)) }

func status(status int) script {
	return func(w http.ResponseWriter, _ wctp.Operation) { w.WriteHeader(status) }
}

func page() *bridge.Outbound {
	return &bridge.Outbound{Address: "777", Token: "1-a", Body: bridge.Body{Text: "Room 12"}, Message: &bridge.Message{Origin: bridge.Origin{Sender: "ward"}}}
}

func newCarrier(t *testing.T, config Config) *Carrier {
	config.Sender, config.Password = "bridge", "secret"
	carrier, err := New(config, slog.New(slog.DiscardHandler))
	testenv.NoError(t, err)
	return carrier
}

func classOf(t *testing.T, err error) bridge.Class {
	t.Helper()
	classified, ok := errors.AsType[*bridge.Error](err)
	if !ok || strings.Contains(err.Error(), "Room 12") {
		t.Fatalf("got %v", err)
	}
	return classified.Class
}

func TestEachClassOfAnswer(t *testing.T) {
	hangUp := func(http.ResponseWriter, wctp.Operation) { panic(http.ErrAbortHandler) }
	for want, answers := range map[bridge.Class][]script{
		bridge.Permanent: {code(302), code(403), code(411), code(500), status(413)},
		bridge.Temporary: {code(604), code(699), code(900)},
		bridge.LinkDown:  {code(304), code(401), code(402), code(432), code(503), code(602), status(302), status(404), status(503)},
		bridge.Unknown:   {status(200), status(500), hangUp, answerWith(&wctp.PollResponse{})},
	} {
		for i, answer := range answers {
			_, err := newCarrier(t, Config{URL: newPeer(t, false, answer).URL}).Send(t.Context(), page())
			if got := classOf(t, err); got != want {
				t.Errorf("answer %d of class %d: got class %d: %v", i, want, got, err)
			}
		}
	}
}

func TestOnlyAServerThatAnswersAndRefusesHasRejectedThePage(t *testing.T) {
	check := func(url string, want bridge.Cause) {
		t.Helper()
		push, err := NewPush(PushConfig{URL: url})
		testenv.NoError(t, err)
		for _, link := range []bridge.Link{push, newCarrier(t, Config{URL: url})} {
			_, err := link.Send(t.Context(), page())
			if failure, ok := errors.AsType[*bridge.Error](err); !ok || failure.Class != bridge.LinkDown || failure.Cause != want {
				t.Errorf("got %#v, want a link that is down with the cause %q", err, want)
			}
		}
	}
	for want, answers := range map[bridge.Cause][]script{
		bridge.Rejected: {status(400), status(401), status(403), status(404), code(401), code(402), code(503)},
		"":              {status(302), status(408), status(429), status(503), code(304), code(602), code(603)},
	} {
		for _, answer := range answers {
			check(newPeer(t, false, answer).URL, want)
		}
	}
	gone := newPeer(t, false, nil)
	gone.Close()
	check(gone.URL, "")
}

func TestCAFile(t *testing.T) {
	server := newPeer(t, true, answerWith(confirmation(200)))
	_, err := newCarrier(t, Config{URL: server.URL}).Send(t.Context(), page())
	testenv.Equal(t, "without it", classOf(t, err), bridge.LinkDown)

	push, err := NewPush(PushConfig{URL: server.URL, CAFile: server.caFile, NoDoctype: true})
	testenv.NoError(t, err)
	hosts, err := NewHosts(HostsConfig{Allow: []string{"127.0.0.1"}, CAFile: server.caFile}, nil)
	testenv.NoError(t, err)
	for _, link := range []bridge.Link{push, hosts.Link(server.URL), newCarrier(t, Config{URL: server.URL, CAFile: server.caFile})} {
		_, err = link.Send(t.Context(), page())
		testenv.NoError(t, err)
		testenv.NoError(t, link.Check(t.Context()))
	}
	testenv.Equal(t, "DOCTYPE in a push that omits it", strings.Contains(string(server.got()[0]), "DOCTYPE"), false)
	testenv.ValidWCTP(t, server.got()...)
}

func TestValidate(t *testing.T) {
	var keys []string
	for _, problem := range (Config{URL: "carrier", Version: "2", CAFile: "absent.pem", Window: -1}).Validate() {
		keys = append(keys, problem.Key)
	}
	testenv.Equal(t, "keys", keys, []string{"url", "version", "ca_file", "sender", "window"})
}

func TestPollingACarrier(t *testing.T) {
	var waiting []wctp.PolledMessage
	refused, lostOne := map[string]wctp.Code{}, false
	server := newPeer(t, false, func(w http.ResponseWriter, op wctp.Operation) {
		switch op := op.(type) {
		case *wctp.SubmitRequest:
			header := wctp.ResponseHeader{ResponseTo: op.Control.MessageID, From: wctp.Originator{ID: "777"}, To: wctp.Recipient{ID: "bridge"}, Control: wctp.Control{MessageID: "r"}}
			stray := header
			stray.ResponseTo = "unknown"
			waiting = []wctp.PolledMessage{
				{SequenceNo: "1", Operation: &wctp.StatusInfo{ResponseHeader: stray, Notification: wctp.Read}},
				{SequenceNo: "2", Operation: &wctp.StatusInfo{ResponseHeader: header, Notification: wctp.Delivered}},
				{SequenceNo: "3", Operation: &wctp.MessageReply{ResponseHeader: header, Payload: wctp.Payload{Text: "A"}}},
				{SequenceNo: "4", Operation: &wctp.SubmitRequest{From: header.From, To: wctp.Recipient{ID: "5551001"}, Control: header.Control, Payload: wctp.Payload{Text: "Hello"}}},
			}
			answerWith(confirmation(200))(w, op)
		case *wctp.PollForMessages:
			if len(op.Received) > 0 && !lostOne {
				op.Received, lostOne = nil, true // so that everything comes twice
			}
			for _, receipt := range op.Received {
				if receipt.Failure != nil {
					refused[receipt.SequenceNo] = receipt.Failure.Code
				}
				waiting = slices.DeleteFunc(waiting, func(m wctp.PolledMessage) bool { return m.SequenceNo == receipt.SequenceNo })
			}
			answerWith(&wctp.PollResponse{Messages: waiting})(w, op)
		}
	})
	pager := &bridgetest.Link{}
	rig := bridgetest.Start(t, bridge.Config{
		Links: []bridge.LinkConfig{
			{Name: "carrier", Link: newCarrier(t, Config{URL: server.URL, Version: "1.3", Poll: true, PollInterval: bridge.Duration(20 * time.Millisecond)})},
			{Name: "pager", Link: pager},
		},
		Routes: []bridge.Route{{Match: "777", Links: []string{"carrier"}}, {Match: "555*", Links: []string{"pager"}}},
	})
	id := rig.Accept(bridge.Message{Recipient: "777", Notify: bridge.Notify{Delivered: true}, Body: bridge.Body{Text: "Bed 4", Choices: []bridge.Choice{{Label: "Accept", Value: "A"}}}})
	testenv.Eventually(t, "the receipts", func() bool {
		server.mu.Lock()
		defer server.mu.Unlock()
		return lostOne && len(waiting) == 0 && len(pager.Taken()) > 0
	})
	var responses []string
	for _, response := range rig.Get(id).Responses {
		responses = append(responses, strings.TrimSpace(string(response.Kind)+" "+response.Choice))
	}
	rig.Stop()
	testenv.Equal(t, "responses", responses, []string{"delivered", "reply Accept"})
	testenv.Equal(t, "pages", pager.Texts(), []string{"Hello"})
	testenv.ValidWCTP(t, server.got()...)
	testenv.Equal(t, "refused", refused, map[string]wctp.Code{"1": 504})
}

// states is a Reporter that keeps what a link says of its health.
type states struct {
	bridge.Reporter
	said []string
}

func (s *states) SetState(err error) {
	switch {
	case err == nil:
		s.said = append(s.said, "up")
	case errors.Is(err, bridge.ErrDeaf):
		s.said = append(s.said, "deaf")
	default:
		s.said = append(s.said, "down")
	}
}

func TestACarrierThatRefusesPollsIsDeafAndNotDown(t *testing.T) {
	refuse, busy, fine := answerWith(confirmation(432)), answerWith(confirmation(604)), answerWith(&wctp.PollResponse{})
	broken := status(http.StatusServiceUnavailable)
	answers := []script{fine, busy, refuse, refuse, fine, broken, refuse}
	next := 0
	reporter := new(states)
	p := newPoller(t, reporter, func(w http.ResponseWriter, op wctp.Operation) {
		answers[next](w, op)
		next++
	})
	for range answers {
		p.round(t.Context())
	}
	testenv.Equal(t, "states", reporter.said, []string{"up", "deaf", "up", "down", "deaf"})
}

func TestACarrierThatHearsBackPromisesAReceipt(t *testing.T) {
	url := newPeer(t, false, answerWith(confirmation(200))).URL
	for account, want := range map[string]int{"": 0, "carrier": 1} {
		result, err := newCarrier(t, Config{URL: url, Account: account}).Send(t.Context(), page())
		testenv.NoError(t, err)
		testenv.Equal(t, "receipts to come", len(result.Refs), want)
	}
}
