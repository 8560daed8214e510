package e2e

import (
	"context"
	"fmt"
	"net"
	"sync/atomic"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/base/web"
	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// A provider is a simulated Twilio account with its phones.
type provider struct {
	*sim.Twilio
	inbox
	address string
	// input is where its callbacks go, as if through a proxy at its public URL.
	input atomic.Pointer[string]
}

func newProvider(t *testing.T, unknown ...string) *provider {
	listener := listen(t)
	p := &provider{address: listener.Addr().String()}
	p.Twilio = &sim.Twilio{AccountSID: "AC1", AuthToken: "secret", Number: "13035550100", OnMessage: p.add, Receipts: true, Unknown: unknown}
	p.Client = web.Client(nil, 1, func(ctx context.Context, network, _ string) (net.Conn, error) {
		if input := p.input.Load(); input != nil {
			return new(net.Dialer).DialContext(ctx, network, *input)
		}
		return nil, net.ErrClosed
	})
	go func() { _ = p.Serve(t.Context(), listener) }()
	return p
}

// link is the table for a link that polls the provider, and a route to it for 1303???????.
// Put it before any route for 1??????????.
func (p *provider) link() string { return p.linkWith("poll_interval = '50ms'") }

func (p *provider) linkWith(keys string) string {
	return fmt.Sprintf("[link.text]\ntype = 'twilio'\nurl = 'http://%s'\naccount_sid = 'AC1'\npassword = 'secret'\nsource = '13035550100'\n%s\n"+
		"[[route]]\nmatch = '1303???????'\nlinks = ['text']\n", p.address, keys)
}

const publicURL = "public_url = 'http://127.0.0.1:1'"

// callBack sends the callbacks to a server's HTTP input. Its link needs publicURL.
func (p *provider) callBack(s *server) {
	p.input.Store(new(s.address("api")))
	p.SetWebhook("http://127.0.0.1:1/v1/callbacks/text/")
}

func askByText(s *server, phone string) *wctp.ClientQuery {
	return s.submit(&wctp.SubmitClientMessage{
		To: wctp.Recipient{ID: phone}, Control: wctp.Control{NotifyDelivered: true},
		Payload: wctp.Payload{Text: "Bed 4", Choices: []wctp.Choice{{Text: "Accept"}, {Text: "Reject"}}},
	})
}

func TestTwilioByCallbackAndThenByPolling(t *testing.T) {
	t.Parallel()
	p := newProvider(t, "13035550666")
	config := writeConfig(t, webInput+httpInput+"%s", p.linkWith(publicURL+"\npoll_interval = '1h'"))
	testenv.Contains(t, command(t, 0, "check", "--links", "--config", config), "twilio", "ok")
	testenv.Equal(t, "texts sent by check", p.all(), nil)

	s := serve(t, config)
	p.callBack(s)
	s.hears(s.page("13035550666", "Bed 3"), "failure 403")
	query := askByText(s, "13035550123")
	s.hears(query, "DELIVERED")
	p.CallBack(p.Text("13035550123", "2"))
	s.hears(query, "DELIVERED", "reply Reject")

	s.kill()
	p.Text("13035550123", "1")
	s = serve(t, config)
	s.hears(query, "DELIVERED", "reply Reject", "reply Accept")
	s.terminate()
}
