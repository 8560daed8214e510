package snpp

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// goodbyeWait is short, since a page's result waits behind it.
const goodbyeWait = 200 * time.Millisecond

var errOutOfStep = errors.New("the server gave a reply that no command asked for")

// A call is one connection to the server, for one page at most.
type call struct {
	link    *Link
	conn    net.Conn
	replies *bufio.Reader
	// close drops the connection, as the end of the call's context does.
	close func()
	// broken is set once there is no use in saying goodbye.
	broken bool
}

// An objection is a reply other than the one hoped for.
type objection struct {
	step string
	code int
}

func (o *objection) Error() string { return fmt.Sprintf("%s got %d", o.step, o.code) }

// codeOf returns the code of an objection, or else 0.
func codeOf(err error) int {
	if o, ok := errors.AsType[*objection](err); ok {
		return o.code
	}
	return 0
}

// call connects and logs in.
func (l *Link) call(ctx context.Context) (*call, error) {
	connecting, cancel := context.WithTimeout(ctx, l.timeout())
	defer cancel()
	plain, err := l.dial(connecting, "tcp", l.config.Address)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { plain.Close() })
	c := &call{link: l, conn: plain, close: func() {
		stop()
		plain.Close()
	}}
	if l.tls != nil {
		secured := tls.Client(plain, l.tls)
		if err := secured.HandshakeContext(connecting); err != nil {
			c.close()
			return nil, fmt.Errorf("TLS: %w", err)
		}
		c.conn = secured
	}
	c.replies = bufio.NewReaderSize(c.conn, maxReplyLine)
	if err = c.exchange("the greeting", "", codeReady); err == nil && l.config.User != "" {
		err = c.command("LOGI", strings.TrimSpace(l.config.User+" "+string(l.config.Password)), codeOK)
	}
	if err != nil {
		c.hangUp()
		return nil, err
	}
	return c, nil
}

func (c *call) command(verb, argument string, want int) error {
	if argument != "" {
		argument = " " + argument
	}
	return c.exchange(verb, verb+argument+"\r\n", want)
}

// exchange writes some lines and reads their reply.
func (c *call) exchange(step, lines string, want int) error {
	code, err := c.converse(lines)
	if c.broken = err != nil || code/100 == codeClosing/100; err != nil {
		return fmt.Errorf("%s: %w", step, err)
	}
	if c.link.config.Trace {
		c.link.log.Info("wire", "step", step, "reply", code)
	}
	if code != want {
		return &objection{step, code}
	}
	return nil
}

func (c *call) converse(lines string) (int, error) {
	// A spare 250 would pass for the answer to SEND.
	if unasked, _ := c.replies.Peek(c.replies.Buffered()); strings.TrimSpace(string(unasked)) != "" {
		return 0, errOutOfStep
	}
	if err := c.conn.SetDeadline(time.Now().Add(c.link.timeout())); err != nil {
		return 0, err
	}
	if lines != "" {
		if _, err := io.WriteString(c.conn, lines); err != nil {
			return 0, err
		}
	}
	return readReply(c.replies)
}

func (c *call) hangUp() {
	defer c.close()
	if !c.broken && c.conn.SetDeadline(time.Now().Add(goodbyeWait)) == nil {
		if _, err := io.WriteString(c.conn, "QUIT\r\n"); err == nil {
			_, _ = readReply(c.replies)
		}
	}
}

// draft gives the server all of a page but SEND, and returns a note for the timeline.
// What level 2 adds is left out if the server turns it down.
func (c *call) draft(page *bridge.Outbound) (note string, err error) {
	if c.link.config.hasLevel2() && page.Message != nil && page.Message.Priority == bridge.High {
		if err := c.command("LEVE", "0", codeOK); codeOf(err)/100 == codeRefused/100 {
			note = "the SNPP server does not offer priority"
		} else if err != nil {
			return "", err
		}
	}
	if err := c.command("PAGE", strings.TrimSpace(page.Address+" "+c.link.pin(page)), codeOK); err != nil {
		return "", err
	}
	text := strings.Trim(page.Body.Text, "\n")
	if strings.Contains(text, "\n") {
		if err := c.command("DATA", "", codeSendData); err == nil {
			return note, c.exchange("the text", dataLines(text), codeOK)
		} else if codeOf(err) != codeUnknown {
			return "", err
		}
	}
	return note, c.command("MESS", strings.ReplaceAll(text, "\n", " "), codeOK)
}

// dataLines doubles each leading dot, so that only our own can end the text.
func dataLines(text string) string {
	var lines strings.Builder
	for line := range strings.SplitSeq(text, "\n") {
		if strings.HasPrefix(line, ".") {
			lines.WriteByte('.')
		}
		lines.WriteString(line + "\r\n")
	}
	return lines.String() + ".\r\n"
}
