package twilio

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const (
	ourNumber = "12025550100"
	annsPhone = "12025550123"
	authToken = "test-token-0123"
	publicURL = "http://127.0.0.1:8082"
)

// A site is a bridge whose link leads to a simulated provider. Both are served
// over pipes, on a fake clock. Pages to ann are alarms.
type site struct {
	*bridgetest.Rig
	t        *testing.T
	provider *sim.Twilio
	config   LinkConfig
	link     atomic.Pointer[Link]
	dial     web.Dial
	// interfere, if it reports true, has answered in the provider's place.
	interfere   atomic.Pointer[func(http.ResponseWriter, *http.Request) bool]
	unreachable atomic.Bool
	requests    atomic.Int64
}

func byCallback(s *site) { s.config.PublicURL = publicURL }

func inSite(t *testing.T, test func(*testing.T, *site), adjust ...func(*site)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		s := &site{
			t:        t,
			provider: &sim.Twilio{AccountSID: "AC1", AuthToken: authToken, Number: ourNumber},
			config:   LinkConfig{Name: "text", URL: "http://127.0.0.1:1", AccountSID: "AC1", Password: authToken, Source: "+1 (202) 555-0100"},
		}
		toProvider := s.serve(func(w http.ResponseWriter, r *http.Request) {
			s.requests.Add(1)
			if interfere := s.interfere.Load(); interfere == nil || !(*interfere)(w, r) {
				s.provider.ServeHTTP(w, r)
			}
		})
		s.dial = func(ctx context.Context, network, address string) (net.Conn, error) {
			if s.unreachable.Load() {
				return nil, errors.New("no route")
			}
			return toProvider(ctx, network, address)
		}
		s.provider.Client = web.Client(nil, 1, s.serve(func(w http.ResponseWriter, r *http.Request) { s.link.Load().Callbacks().ServeHTTP(w, r) }))
		for _, change := range adjust {
			change(s)
		}
		if s.config.PublicURL != "" {
			s.provider.SetWebhook(publicURL + "/v1/callbacks/text/")
		}
		s.Rig = bridgetest.Start(t, s.settings())
		pass(time.Second)
		test(t, s)
	})
}

func (s *site) serve(handler http.HandlerFunc) web.Dial {
	pipes := testenv.NewPipes()
	ctx, stop := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() { _ = web.Serve(ctx, pipes, handler, slog.New(slog.DiscardHandler)) })
	s.t.Cleanup(func() {
		stop()
		serving.Wait()
	})
	return func(context.Context, string, string) (net.Conn, error) { return pipes.Dial("127.0.0.1"), nil }
}

func (s *site) newLink() *Link {
	link, err := NewLink(s.config, nil)
	testenv.NoError(s.t, err)
	link.api.client = web.Client(nil, 8, s.dial)
	return link
}

// settings has a new link, as a new process would.
func (s *site) settings() bridge.Config {
	s.link.Store(s.newLink())
	return bridge.Config{
		ExpireAfter: time.Hour, RepeatWindow: time.Second,
		Links:  []bridge.LinkConfig{{Name: "text", Link: s.link.Load(), MaxParts: 20}},
		Routes: []bridge.Route{{Match: "1*", Links: []string{"text"}}},
		Subscribers: []bridge.Subscriber{
			{Name: "ann", Devices: []bridge.Device{{Link: "text", Address: annsPhone}}, Escalate: &bridge.Escalation{After: 30 * time.Minute, To: "chief"}},
			{Name: "chief", Devices: []bridge.Device{{Link: "text", Address: "12025550199"}}},
		},
	}
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// restart crashes the bridge, and starts another after something has happened.
func (s *site) restart(meanwhile func()) {
	s.Crash()
	meanwhile()
	s.Start(s.settings())
	pass(3 * time.Second)
}

// addNode runs a second link for the same account and store.
func (s *site) addNode() {
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { s.newLink().Run(ctx, s.link.Load().reporter()) })
	s.t.Cleanup(func() {
		stop()
		running.Wait()
	})
}

// send pages somebody, and returns the provider's id for it too.
func (s *site) send(recipient, text string) (bridge.ID, string) {
	id := s.Accept(bridge.Message{Recipient: recipient, Body: bridge.Body{Text: text}, Notify: bridge.Notify{Delivered: true}})
	pass(0)
	sent := s.provider.Sent()
	return id, sent[len(sent)-1].SID
}

func (s *site) answerWith(answer func(http.ResponseWriter, *http.Request) bool) {
	s.interfere.Store(&answer)
}

func (s *site) answerNormally() { s.interfere.Store(nil) }

// expect checks a message's state and what its sender has been told.
func (s *site) expect(id bridge.ID, state bridge.State, told ...string) {
	s.t.Helper()
	r := s.Get(id)
	var got []string
	for _, response := range r.Responses {
		got = append(got, strings.TrimSpace(string(response.Kind)+" "+response.Body.Text))
	}
	slices.Sort(got) // receipts and texts are polled side by side
	testenv.Equal(s.t, "state", r.State(), state)
	testenv.Equal(s.t, "responses", got, told)
}

func (s *site) timeline(id bridge.ID) (text string) {
	for _, event := range s.Get(id).Events {
		text += string(event.Kind) + ": " + event.Text + "\n"
	}
	return text
}

// strays returns the texts that answered no page, oldest first.
func (s *site) strays() (texts []string) {
	records, err := s.Search(s.t.Context(), bridge.Filter{Limit: 1000})
	testenv.NoError(s.t, err)
	for _, r := range records {
		if r.Message.Origin.Input == "text" {
			texts = append([]string{r.Message.Body.Text}, texts...)
		}
	}
	return texts
}

func (s *site) status() bridge.LinkStatus {
	links, err := s.Links(s.t.Context())
	testenv.NoError(s.t, err)
	return links[0]
}
