package gateway_test

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strconv"
	"sync"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/gateway"
)

const (
	inside  = "10.9.0.1:5000"
	outside = "192.0.2.1:5000"
)

// A site is a gateway with a one-way link for 555* and a two-way link for
// 1234*. It is called in process, so the clients' addresses are only labels.
type site struct {
	*bridgetest.Rig
	t             *testing.T
	config        bridge.Config
	gateway       *gateway.Gateway
	pager, twoWay *bridgetest.Link
	// version and from describe the client.
	version wctp.Version
	from    string

	mu      sync.Mutex
	written [][]byte
}

func networks(prefix string) bridge.Networks {
	return bridge.Networks{bridge.Network(netip.MustParsePrefix(prefix))}
}

// newSite starts a site. All that it writes is checked against the DTDs when
// the test calls validate.
func newSite(t *testing.T, adjust ...func(*site)) *site {
	s := &site{
		t: t, version: wctp.V10, from: inside,
		pager:  &bridgetest.Link{Can: bridge.Abilities{Carries: bridgetest.ASCII, MaxLength: 80}},
		twoWay: &bridgetest.Link{Can: bridge.Abilities{Replies: bridge.ByAddress, MaxLength: 100, MaxData: 100}},
	}
	s.config = bridge.Config{
		Domain:   "carrier.example",
		Links:    []bridge.LinkConfig{{Name: "pager", Link: s.pager}, {Name: "twoway", Link: s.twoWay}},
		Accounts: []bridge.Account{{Name: "testuser", Password: "testpass"}},
		Subscribers: []bridge.Subscriber{
			{Name: "chief", Devices: []bridge.Device{{Link: "pager", Address: "5559000"}}, AuthorizationCode: "4711"},
		},
		Routes: []bridge.Route{{Match: "555*", Links: []string{"pager"}}, {Match: "1234*", Links: []string{"twoway"}}},
	}
	for _, change := range adjust {
		change(s)
	}
	s.Rig = bridgetest.Start(t, s.config)
	s.open()
	return s
}

func (s *site) open() {
	s.gateway = gateway.New(gateway.Config{Name: "web", Allow: networks("10.9.0.0/16")}, s.Bridge, s.Log)
}

func (s *site) keep(document []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.written = append(s.written, document)
}

func (s *site) validate() {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	testenv.ValidWCTP(s.t, s.written...)
}

func (s *site) request(method string, body []byte) *wctp.Document {
	s.t.Helper()
	request, recorder := httptest.NewRequestWithContext(s.t.Context(), method, "/any/path?F=generic", bytes.NewReader(body)), httptest.NewRecorder()
	request.RemoteAddr = s.from
	s.gateway.ServeHTTP(recorder, request)
	testenv.Equal(s.t, "HTTP status", recorder.Code, http.StatusOK)
	testenv.Equal(s.t, "Content-Length", recorder.Header().Get("Content-Length"), strconv.Itoa(recorder.Body.Len()))
	s.keep(recorder.Body.Bytes())
	answer, err := wctp.Parse(recorder.Body.Bytes())
	testenv.NoError(s.t, err)
	return answer
}

func (s *site) post(op wctp.Operation) *wctp.Document {
	s.t.Helper()
	body, err := (&wctp.Document{Version: s.version, Operation: op}).Marshal()
	testenv.NoError(s.t, err)
	answer := s.request(http.MethodPost, body)
	testenv.Equal(s.t, "version of the answer", answer.Version, s.version)
	return answer
}

// ask posts an operation and returns its answer, which must be of type T.
func ask[T wctp.Operation](s *site, op wctp.Operation) T {
	s.t.Helper()
	answer := s.post(op)
	typed, ok := answer.Operation.(T)
	if !ok {
		s.t.Fatalf("got %+v", answer.Operation)
	}
	return typed
}

// expect posts an operation and checks the code of its answer.
func (s *site) expect(code wctp.Code, op wctp.Operation) {
	s.t.Helper()
	if answer := s.post(op); codeOf(answer) != code {
		s.t.Fatalf("%s: got %d %+v, want %d", op.Kind(), codeOf(answer), answer.Err(), code)
	}
}

func codeOf(answer *wctp.Document) wctp.Code {
	if failure, ok := answer.Err().(*wctp.Failure); ok { //nolint:errorlint // Err returns it bare
		return failure.Code
	}
	return wctp.CodeAcknowledged
}

func (s *site) shows(link *bridgetest.Link, want ...string) {
	s.t.Helper()
	testenv.Eventually(s.t, "the pages", func() bool { return len(link.Taken()) >= len(want) })
	testenv.Equal(s.t, "texts", link.Texts(), want)
}

func submit(sender, password, recipient, text string) *wctp.SubmitRequest {
	return &wctp.SubmitRequest{
		From: wctp.Originator{ID: sender, SecurityCode: password}, To: wctp.Recipient{ID: recipient},
		Control: wctp.Control{MessageID: "m-" + text}, Payload: wctp.Payload{Text: text},
	}
}

func transient(recipient, text string) *wctp.SubmitClientMessage {
	return &wctp.SubmitClientMessage{From: wctp.Originator{ID: "laptop@isp.example"}, To: wctp.Recipient{ID: recipient}, Payload: wctp.Payload{Text: text}}
}

// send submits a transient client's page, and returns the query that follows it.
func (s *site) send(page *wctp.SubmitClientMessage) *wctp.ClientQuery {
	s.t.Helper()
	answer := ask[*wctp.SubmitClientResponse](s, page)
	if answer.Failure != nil {
		s.t.Fatalf("refused: %+v", *answer.Failure)
	}
	return &wctp.ClientQuery{SenderID: page.From.ID, RecipientID: page.To.ID, TrackingNumber: answer.TrackingNumber}
}

// gist puts a status or message in a few words.
func gist(op wctp.Operation) string {
	payload := func(p wctp.Payload) string { return p.Text + string(p.Data) }
	switch op := op.(type) {
	case *wctp.StatusInfo:
		if op.Failure != nil {
			return "failure " + strconv.Itoa(int(op.Failure.Code))
		}
		return string(op.Notification)
	case *wctp.MessageReply:
		return "reply " + payload(op.Payload)
	case *wctp.SubmitRequest:
		return "page " + payload(op.Payload)
	}
	return string(op.Kind())
}

func gists(ops []wctp.Operation) (words []string) {
	for _, op := range ops {
		words = append(words, gist(op))
	}
	return words
}

// hears checks all that a query brings, once that much has happened.
func (s *site) hears(query *wctp.ClientQuery, want ...string) {
	s.t.Helper()
	testenv.Eventually(s.t, "the responses", func() bool {
		record, err := s.Track(s.t.Context(), query.SenderID, query.RecipientID, query.TrackingNumber)
		return err != nil || len(record.Responses) >= len(want)
	})
	testenv.Equal(s.t, "responses", gists(ask[*wctp.ClientQueryResponse](s, query).Messages), want)
}
