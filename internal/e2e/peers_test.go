package e2e

import (
	"fmt"
	"net/smtp"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/sim"
	"github.com/pagerbridge/pagerbridge/internal/testenv"
)

// An smsc is a simulated message centre with its phones.
type smsc struct {
	*sim.SMSC
	inbox
	address string
}

func newSMSC(t *testing.T, unknown ...string) *smsc {
	listener := listen(t)
	s := &smsc{address: listener.Addr().String()}
	s.SMSC = &sim.SMSC{OnMessage: s.add, Receipts: true, Unknown: unknown}
	go func() { _ = s.Serve(t.Context(), listener) }()
	return s
}

// link is the table for a link to the SMSC, and a route to it for 1??????????.
func (s *smsc) link() string {
	return fmt.Sprintf("[link.sms]\ntype = 'smpp'\naddress = %q\nsystem_id = 'test'\nsource = '12025550100'\n[[route]]\nmatch = '1??????????'\nlinks = ['sms']\n", s.address)
}

// A relay is a simulated mail relay. Its inbox has each mail's text, then the
// raw mail.
type relay struct {
	*sim.Relay
	inbox
	address string
}

func newRelay(t *testing.T) *relay {
	listener := listen(t)
	r := &relay{address: listener.Addr().String()}
	r.Relay = &sim.Relay{OnMail: func(m sim.Mail) {
		r.add(strings.Join(m.To, ","), fmt.Sprintf("%s\nfrom <%s>, reply to <%s>, attached <%s>\n%s", m.Text, m.From, m.ReplyTo, m.AttachmentName, m.Raw))
	}}
	go func() { _ = r.Serve(t.Context(), listener) }()
	return r
}

const mailInput = `
[input.mail]
type = "smtp"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
`

// mail sends a mail, whose lines end in LF, to the mail input.
func (s *server) mail(from, to, content string) {
	s.t.Helper()
	testenv.NoError(s.t, smtp.SendMail(s.address("mail"), nil, from, []string{to}, []byte(content)))
}
