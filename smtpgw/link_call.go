package smtpgw

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"regexp"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/pagerbridge/pagerbridge/bridge"
)

const (
	// linkVerdictFactor lengthens the wait after the final dot: relays scan mail
	// then, and giving up too soon makes a duplicate.
	linkVerdictFactor = 4
	linkQuitWait      = time.Second
	// linkMaxHeard bounds all that a relay may say on one connection.
	linkMaxHeard = 1 << 20
)

var linkTag = regexp.MustCompile(`\+[^@]*`)

// A linkCall is one connection to the relay.
type linkCall struct {
	link   *Link
	ctx    context.Context
	conn   net.Conn
	client *smtp.Client
	// mailText is the subject and text of the mail, once the relay has them.
	mailText string
}

// A linkConn is a connection that is read through something else.
type linkConn struct {
	net.Conn
	heard io.Reader
}

func (c linkConn) Read(buffer []byte) (int, error) { return c.heard.Read(buffer) }

func (l *Link) timeout() time.Duration { return l.config.Timeout.Or(15 * time.Second) }

// name is our host's, in greetings and reports.
func (l *Link) name() string { return cmp.Or(l.config.Hello, l.sender.domain) }

// call connects, secures the connection and logs in.
func (l *Link) call(ctx context.Context) (call *linkCall, failure *bridge.Error) {
	if l.tokens == nil {
		return l.open(ctx, string(l.config.Password))
	}
	err := l.tokens.Use(ctx, func(token string) error {
		if call, failure = l.open(ctx, token); failure != nil {
			return failure
		}
		return nil
	})
	if _, fromRelay := errors.AsType[*bridge.Error](err); err != nil && !fromRelay {
		return nil, (&linkCall{ctx: ctx}).unsent(bridge.LinkDown, "we cannot log in to the mail relay", err)
	}
	return call, failure
}

// open is call with a password or a token.
func (l *Link) open(ctx context.Context, secret string) (*linkCall, *bridge.Error) {
	c := &linkCall{link: l, ctx: ctx}
	dialer := net.Dialer{Timeout: l.timeout()}
	conn, err := dialer.DialContext(ctx, "tcp", l.config.Address)
	if err != nil {
		return nil, c.unsent(bridge.LinkDown, "the mail relay cannot be reached", err)
	}
	c.conn = linkConn{Conn: conn, heard: io.LimitReader(conn, linkMaxHeard)}
	if err := c.step("EHLO, with tls = "+l.config.security(), l.timeout(), c.greet); err != nil {
		conn.Close()
		return nil, c.unsent(bridge.LinkDown, "no session with the mail relay could be opened", err)
	}
	if l.config.User != "" {
		if err := c.step("AUTH ***", l.timeout(), func() error { return c.logIn(secret) }); err != nil {
			c.hangUp()
			return nil, c.unsent(bridge.LinkDown, linkLoginRefused(err), l.markRefusedToken(err))
		}
	}
	return c, nil
}

// step runs one exchange. The library knows no contexts, and sets minutes-long
// deadlines of its own, so a step is ended by closing the connection.
func (c *linkCall) step(sent string, limit time.Duration, exchange func() error) error {
	ctx, cancel := context.WithTimeoutCause(c.ctx, limit, fmt.Errorf("no answer within %s", limit))
	defer cancel()
	defer context.AfterFunc(ctx, func() { c.conn.Close() })()
	err := c.discreet(exchange())
	if _, answered := errors.AsType[*linkRefusal](err); err != nil && !answered {
		c.conn.Close()
		err = cmp.Or(context.Cause(ctx), err)
	}
	got := "ok"
	if err != nil {
		got = err.Error()
	}
	c.link.trace.Info("smtp trace", "sent", sent, "got", got)
	return err
}

func (c *linkCall) greet() (err error) {
	conn, name := c.conn, c.link.name()
	switch c.link.config.security() {
	case linkStartTLS:
		if conn, err = linkUpgrade(conn, name, c.link.tls); err != nil {
			return err
		}
	case linkImplicitTLS:
		conn = tls.Client(conn, c.link.tls)
	}
	c.client = smtp.NewClient(conn)
	return c.client.Hello(name)
}

func (c *linkCall) offerSender(from string) *bridge.Error {
	sent := "MAIL FROM:<" + linkTag.ReplaceAllString(from, "+***") + ">"
	if err := c.step(sent, c.link.timeout(), func() error { return c.client.Mail(from, nil) }); err != nil {
		return c.judge(linkAtSender, err)
	}
	return nil
}

func (c *linkCall) send(letter linkLetter) *bridge.Error {
	if failure := c.offerSender(letter.from); failure != nil {
		return failure
	}
	timeout := c.link.timeout()
	if err := c.step("RCPT TO:<"+letter.to+">", timeout, func() error { return c.client.Rcpt(letter.to, nil) }); err != nil {
		return c.judge(linkAtRecipient, err)
	}
	c.mailText = letter.text
	var data *smtp.DataCommand
	err := c.step(fmt.Sprintf("DATA, %d bytes", len(letter.content)), timeout, func() (err error) {
		if data, err = c.client.Data(); err == nil {
			_, err = data.Write(letter.content)
		}
		return err
	})
	if err != nil {
		return c.judge(linkAtData, err)
	}
	if err := c.step(".", linkVerdictFactor*timeout, data.Close); err != nil {
		return c.judge(linkAtDot, err)
	}
	return nil
}

// hangUp says goodbye. Nothing that happens now changes the fate of the mail.
func (c *linkCall) hangUp() {
	_ = c.step("QUIT", min(linkQuitWait, c.link.timeout()), c.client.Quit)
	c.conn.Close()
}
