package smtpgw

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"sync/atomic"

	"github.com/emersion/go-smtp"

	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/smtpgw/internal/lenient"
)

// An inputListener hands go-smtp connections that close when ctx ends.
type inputListener struct {
	net.Listener
	ctx   context.Context
	input *Input
}

func (l inputListener) Accept() (net.Conn, error) {
	raw, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	c := &inputConn{Conn: raw, place: limit.Find(raw), address: limit.Peer(raw)}
	c.log = l.input.log.With("peer", c.address)
	c.release = context.AfterFunc(l.ctx, func() { raw.Close() })
	if l.input.config.TLS == inputImplicitTLS {
		c.implicit = tls.Server(raw, l.input.tls)
		c.Conn = c.implicit
	}
	if l.input.config.Lenient && l.input.config.Allow.Contains(c.address) {
		c.Conn = lenient.Wrap(c.Conn, inputMaxLine)
	}
	return c, nil
}

// An inputConn makes up for what go-smtp does not notice about a connection.
type inputConn struct {
	net.Conn
	place    *limit.Conn
	address  netip.Addr
	log      *slog.Logger
	release  func() bool
	implicit *tls.Conn
	greeted  bool

	// failure is the first error in reading. It is final, or else the rest of a
	// mail that timed out would be read as commands.
	failure atomic.Pointer[error]
	// probing keeps reads from the network; lastReply closes after the next write.
	probing, lastReply atomic.Bool
	// pending counts the bytes that were neither answered nor taken into a mail,
	// which go-smtp is gathering as a command, unless it is skipping a mail's rest.
	pending  atomic.Int64
	skipping atomic.Bool
}

func (c *inputConn) Read(p []byte) (int, error) {
	if failure := c.failure.Load(); failure != nil {
		return 0, *failure
	}
	if c.probing.Load() {
		return 0, os.ErrDeadlineExceeded
	}
	if c.pending.Load() > inputMaxCommand && !c.skipping.Load() {
		c.failure.Store(new(smtp.ErrTooLongLine))
		return 0, smtp.ErrTooLongLine
	}
	n, err := c.Conn.Read(p)
	c.pending.Add(int64(n))
	if err != nil && n == 0 {
		c.failure.Store(&err)
		return 0, err
	}
	return n, nil
}

func (c *inputConn) Write(reply []byte) (int, error) {
	c.pending.Store(0)
	c.skipping.Store(false)
	if c.implicit != nil && !c.greeted {
		c.greeted = true
		ctx, cancel := context.WithTimeout(context.Background(), inputSilence)
		defer cancel()
		if err := c.implicit.HandshakeContext(ctx); err != nil {
			c.log.Warn("TLS handshake failed", "error", err)
			c.failure.Store(new(io.EOF))
			return 0, err
		}
	}
	// This reply is all that go-smtp tells of a failed STARTTLS.
	handshakeFailed := bytes.HasPrefix(reply, []byte("550 5.0.0 Handshake error"))
	if handshakeFailed {
		c.log.Warn("TLS handshake failed", "hint", `the sender distrusts the certificate or lacks TLS 1.2; old devices need an input with tls = "none"`)
	}
	if handshakeFailed || c.lastReply.Load() {
		defer c.Conn.Close()
	}
	return c.Conn.Write(reply)
}

func (c *inputConn) Close() error {
	defer c.release()
	return c.Conn.Close()
}

// hungUp reports whether the sender has gone, which go-smtp takes for the end
// of a last BDAT chunk. Top is the connection as go-smtp holds it.
func (c *inputConn) hungUp(top net.Conn) bool {
	if c.failure.Load() != nil {
		return true
	}
	if top == net.Conn(c) {
		return false
	}
	// After STARTTLS an orderly close shows only to a read of the TLS layer.
	c.probing.Store(true)
	defer c.probing.Store(false)
	n, err := top.Read(make([]byte, 1))
	// A pipelined command that lost its first byte is better sent again.
	c.lastReply.Store(n > 0)
	return n == 0 && !errors.Is(err, os.ErrDeadlineExceeded)
}
