package espa

import (
	"context"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// What a panel and the bridge say, as text.
const (
	sayEOT   = "\x04"
	sayACK   = "\x06"
	poll1    = "1\x05"
	poll2    = "2\x05"
	isReset  = "4\x1f1"
	selectUs = poll1 + poll2
)

func call(address, text string, more ...string) string {
	return string(frame(headerCall, append([]string{record(recordAddress, address), record(recordText, text)}, more...)...))
}

func status(address, text string, s callStatus) string { return string(statusBlock(address, text, s)) }

// A panel is the far end of an input's line, on a fake clock.
type panel struct {
	*bridgetest.Rig
	t        *testing.T
	config   bridge.Config
	pagers   *bridgetest.Link
	input    *Input
	listener *testenv.Pipes
	conn     net.Conn

	mu    sync.Mutex
	heard strings.Builder
}

func atPanel(t *testing.T, config Config, test func(*testing.T, *panel)) {
	synctest.Test(t, func(t *testing.T) {
		p := &panel{t: t, pagers: &bridgetest.Link{Can: bridge.Abilities{Replies: bridge.ByAddress}}}
		p.config = bridge.Config{
			Links:       []bridge.LinkConfig{{Name: "pagers", Link: p.pagers}},
			Routes:      []bridge.Route{{Match: "0??", Links: []string{"pagers"}}},
			Subscribers: []bridge.Subscriber{{Name: "123", Devices: []bridge.Device{{Link: "pagers", Address: "5551001"}}, Escalate: &bridge.Escalation{After: 24 * time.Hour, To: "099"}}},
		}
		p.Rig = bridgetest.Start(t, p.config)
		config.Name, config.Listening, config.Allow = "calls", true, bridge.Networks{bridge.Network(netip.MustParsePrefix("192.0.2.0/24"))}
		testenv.Equal(t, "mistakes", config.Validate(), nil)
		p.serve(config)
		test(t, p)
	})
}

func (p *panel) serve(config Config) {
	input, listener := NewInput(config, p.Bridge, p.Log), testenv.NewPipes()
	p.input, p.listener = input, listener
	ctx, stop := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() { testenv.NoError(p.t, input.Serve(ctx, listener)) })
	p.t.Cleanup(func() {
		stop()
		serving.Wait()
	})
	p.connect("192.0.2.1")
}

func (p *panel) connect(from string) {
	conn := p.listener.Dial(from)
	p.conn = conn
	go io.Copy(p, conn) //nolint:errcheck // it ends with the connection
}

func (p *panel) Write(bytes []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.heard.Write(bytes)
}

// hears checks all that the bridge has said since it was last asked.
func (p *panel) hears(want string) {
	p.t.Helper()
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	if got := p.heard.String(); got != want {
		p.t.Fatalf("the bridge said %q, want %q", got, want)
	}
	p.heard.Reset()
}

// says takes pairs: what the panel sends, and what the bridge must answer.
func (p *panel) says(dialogue ...string) {
	p.t.Helper()
	for i := 0; i < len(dialogue); i += 2 {
		_, err := io.WriteString(p.conn, dialogue[i])
		testenv.NoError(p.t, err)
		p.hears(dialogue[i+1])
	}
}

// sends gives each block a selection of its own.
func (p *panel) sends(blocks ...string) {
	p.t.Helper()
	for _, block := range blocks {
		p.says(selectUs, sayACK, block, sayACK, sayEOT, "")
	}
}

func (p *panel) paged(want ...string) {
	p.t.Helper()
	time.Sleep(10 * time.Millisecond)
	synctest.Wait()
	testenv.Equal(p.t, "pages", p.pagers.Texts(), want)
}

func (p *panel) answers(want ...bridge.Answer) {
	p.t.Helper()
	var got []bridge.Answer
	for id := range want {
		got = append(got, p.Get(bridge.ID(id+1)).Alarm.Answer)
	}
	testenv.Equal(p.t, "answers", got, want)
}

// stallStore keeps the store from writing for a while.
func (p *panel) stallStore(length time.Duration) *sync.WaitGroup {
	stalled := new(sync.WaitGroup)
	stalled.Go(func() {
		testenv.NoError(p.t, p.Store.Update(context.Background(), func(bridge.Tx) error {
			time.Sleep(length)
			return nil
		}))
	})
	synctest.Wait()
	return stalled
}
