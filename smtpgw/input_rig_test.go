package smtpgw

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"net/textproto"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// These only label the ends of in-memory pipes.
const inputInside, inputOutside = "10.0.0.7", "192.0.2.9"

// An inputRig is an input on a real bridge, with a pager link and a mail link.
type inputRig struct {
	*bridgetest.Rig
	t            *testing.T
	config       bridge.Config
	pager, relay *bridgetest.Link
	pipes        *testenv.Pipes
	stop         func()
}

func inputNetworks(prefix string) bridge.Networks {
	return bridge.Networks{bridge.Network(netip.MustParsePrefix(prefix))}
}

func newInputRig(t *testing.T) *inputRig {
	r := &inputRig{t: t, pager: &bridgetest.Link{}, relay: &bridgetest.Link{Can: bridge.Abilities{Replies: bridge.ByToken}}}
	on := func(link, address string) []bridge.Device { return []bridge.Device{{Link: link, Address: address}} }
	r.config = bridge.Config{
		Domain: "pager.test",
		Links: []bridge.LinkConfig{
			{Name: "pager", Link: r.pager}, {Name: "relay", Link: r.relay},
			{Name: "short", Link: r.pager, MaxLength: 80, MaxParts: 1},
			{Name: "numeric", Link: &bridgetest.Link{Can: bridge.Abilities{Carries: func(r rune) bool { return r >= '0' && r <= '9' }}}},
		},
		Accounts: []bridge.Account{{Name: "ward", Password: "secret"}, {Name: "slow", Password: "secret", Rate: 0.01}},
		Subscribers: []bridge.Subscriber{
			{Name: "ann", Devices: on("pager", "1")},
			{Name: "chief", Devices: on("pager", "2"), AuthorizationCode: "Code7"},
			{Name: "bob", Devices: on("relay", "bob@ward.test")},
			{Name: "short", Devices: on("short", "3")},
			{Name: "digits", Devices: on("numeric", "4")},
		},
		Routes:    []bridge.Route{{Match: "*555*", Links: []string{"pager"}}},
		Redirects: map[bridge.Via]bridge.Redirect{bridge.ViaMail: {Link: "relay", Allow: bridge.Patterns{"*@ward.test"}}},
	}
	r.Rig = bridgetest.Start(t, r.config)
	return r
}

// addMailLink reloads the bridge with a real mail link, which nothing uses.
func (r *inputRig) addMailLink(from string) {
	link, err := NewLink(LinkConfig{Address: "127.0.0.1:25", From: from}, nil)
	testenv.NoError(r.t, err)
	r.config.Links = append(r.config.Links, bridge.LinkConfig{Name: "mail", Link: link})
	r.Reload(bridgetest.Directory(r.t, r.config))
}

func (r *inputRig) serve(config InputConfig, certificate *tls.Config, listener net.Listener) {
	config.Name = "mail"
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := NewInput(config, r.Bridge, certificate, r.Log).Serve(ctx, listener); err != nil {
			r.t.Error(err)
		}
	}()
	r.stop = func() { cancel(); <-done }
	r.t.Cleanup(r.stop)
}

// withInput runs a test on a fake clock.
func withInput(t *testing.T, config InputConfig, test func(*testing.T, *inputRig)) {
	withTLSInput(t, config, nil, test)
}

func withTLSInput(t *testing.T, config InputConfig, certificate *tls.Config, test func(*testing.T, *inputRig)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		r := newInputRig(t)
		config.Allow = inputNetworks("10.0.0.0/8")
		r.pipes = testenv.NewPipes()
		r.serve(config, certificate, r.pipes)
		test(t, r)
	})
}

func inputCertificate(t *testing.T) *tls.Config {
	pair, err := tls.LoadX509KeyPair(testenv.Certificate(t))
	testenv.NoError(t, err)
	return &tls.Config{Certificates: []tls.Certificate{pair}, SessionTicketsDisabled: true}
}

func (r *inputRig) paged(want ...string) {
	r.t.Helper()
	synctest.Wait()
	testenv.Equal(r.t, "pages", r.pager.Texts(), want)
}

// mailed has the bridge mail a page, and returns it with its reply address.
func (r *inputRig) mailed() (bridge.ID, string) {
	id := r.Page("bob", "Bed 4")
	synctest.Wait()
	taken := r.relay.Taken()
	return id, "pages+" + taken[len(taken)-1].Token + "@elsewhere.test"
}

// An inputClient plays a sender, byte for byte.
type inputClient struct {
	t    *testing.T
	conn net.Conn
	text *textproto.Conn
}

func (r *inputRig) dial(from string) *inputClient {
	ours := r.pipes.Dial(from)
	r.t.Cleanup(func() { ours.Close() })
	c := &inputClient{r.t, ours, textproto.NewConn(ours)}
	c.expect(220)
	return c
}

func (r *inputRig) hello(from string) *inputClient {
	c := r.dial(from)
	c.say("EHLO sender.test", 250)
	return c
}

// write does not wait, since a pipe has no buffer.
func (c *inputClient) write(raw string) {
	go func(conn net.Conn) { _, _ = io.WriteString(conn, raw) }(c.conn)
}

func (c *inputClient) expect(code int) string {
	c.t.Helper()
	_, text, err := c.text.ReadResponse(code)
	testenv.NoError(c.t, err)
	return text
}

func (c *inputClient) say(line string, code int) string {
	c.t.Helper()
	c.write(line + "\r\n")
	return c.expect(code)
}

func (c *inputClient) envelope(from string, to ...string) {
	c.t.Helper()
	c.say("MAIL FROM:<"+from+">", 250)
	for _, address := range to {
		c.say("RCPT TO:<"+address+">", 250)
	}
}

func (c *inputClient) begin() {
	c.t.Helper()
	c.envelope("nurse@ward.test", "ann@pager.test")
	c.say("DATA", 354)
}

func (c *inputClient) data(mail string, code int) string {
	c.t.Helper()
	c.say("DATA", 354)
	return c.say(strings.NewReplacer("\r\n", "\r\n", "\n", "\r\n").Replace(mail)+"\r\n.", code)
}

// page mails ann.
func (c *inputClient) page(mail string, code int) string {
	c.t.Helper()
	c.envelope("nurse@ward.test", "ann@pager.test")
	return c.data(mail, code)
}

func (c *inputClient) startTLS(config *tls.Config) error {
	c.say("STARTTLS", 220)
	config.InsecureSkipVerify = true // the fake clock is older than the certificate
	conn := tls.Client(c.conn, config)
	c.conn, c.text = conn, textproto.NewConn(conn)
	return conn.Handshake()
}

func (c *inputClient) expectClosed() {
	c.t.Helper()
	if line, err := c.text.ReadLine(); !errors.Is(err, io.EOF) {
		c.t.Fatalf("got %q, %v, want the connection closed", line, err)
	}
}

func inputChunk(size int, text string) string { return fmt.Sprintf("BDAT %d LAST\r\n%s", size, text) }
