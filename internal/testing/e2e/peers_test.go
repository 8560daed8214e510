package e2e

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/smtp"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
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

const wardInputs = `
[input.ward]
type = "tap"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
[input.snpp]
type = "snpp"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
`

// nurseCall pages through the TAP input.
func (s *server) nurseCall(pagerID, text string) {
	s.t.Helper()
	testenv.NoError(s.t, pageByTAP(s.t.Context(), s.address("ward"), pagerID, text))
}

// pageByTAP sends one block with no logon, as some nurse-call systems do.
func pageByTAP(ctx context.Context, address, pagerID, text string) error {
	block, sum := "\x02"+pagerID+"\r"+text+"\r\x03", 0
	for _, b := range []byte(block) {
		sum += int(b)
	}
	return converse(ctx, address, fmt.Sprintf("%s%c%c%c\r", block, '0'+sum>>8&15, '0'+sum>>4&15, '0'+sum&15), "\x06", "\x1e")
}

func (s *server) snpp(pagerID, text string) {
	s.t.Helper()
	testenv.NoError(s.t, pageBySNPP(s.t.Context(), s.address("snpp"), pagerID, text))
}

func pageBySNPP(ctx context.Context, address, pagerID, text string) error {
	return converse(ctx, address, "PAGE "+pagerID+"\r\nMESS "+text+"\r\nSEND\r\n", `(?s)(\n250 .*){3}`, `\n[45]\d\d `)
}

// converse says its piece, and reads until the answer matches yes or no.
func converse(ctx context.Context, address, say, yes, no string) error {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return err
	}
	defer conn.Close()
	err = conn.SetDeadline(time.Now().Add(time.Minute))
	if err == nil {
		_, err = io.WriteString(conn, say)
	}
	accepted, refused := regexp.MustCompile(yes), regexp.MustCompile(no)
	var heard []byte
	for piece := make([]byte, 512); err == nil && !refused.Match(heard); {
		var n int
		n, err = conn.Read(piece)
		if heard = append(heard, piece[:n]...); accepted.Match(heard) {
			return nil
		}
	}
	return errors.Join(fmt.Errorf("the answer was %q", heard), err)
}
