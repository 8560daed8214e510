package limit

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/pires/go-proxyproto"
)

// maxTextHeader is the length of the longest header of version 1.
const maxTextHeader = 107

var (
	// errHungUp is no fault: it is how a balancer checks that a port is open.
	errHungUp   = errors.New("the peer hung up without a word")
	errNotTCP   = errors.New("the header names no TCP sender")
	errUnlisted = errors.New("a PROXY header came from a peer that is not in proxies")
)

// A proxiedConn is a proxy's connection, after its header.
type proxiedConn struct {
	net.Conn
	sender net.Addr
	// rest starts with what was read along with the header.
	rest io.Reader
}

func readHeader(raw net.Conn) (*proxiedConn, error) {
	_ = raw.SetReadDeadline(time.Now().Add(headerTime)) // it fails only where the read will too
	reader := bufio.NewReaderSize(raw, 2*maxTextHeader)
	switch first, err := reader.Peek(1); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, err
	case err != nil:
		return nil, errHungUp
	case first[0] == proxyproto.SIGV1[0]:
		awaitLine(reader) // the library refuses a line that comes in pieces
	}
	header, err := proxyproto.Read(reader)
	if err != nil {
		return nil, err
	}
	sender, err := senderOf(header, raw)
	if err != nil {
		return nil, err
	}
	if sender.String() == raw.RemoteAddr().String() && hangsUp(raw, reader) {
		return nil, errHungUp
	}
	_ = raw.SetReadDeadline(time.Time{})
	return &proxiedConn{Conn: raw, sender: sender, rest: io.MultiReader(io.LimitReader(reader, int64(reader.Buffered())), raw)}, nil
}

func senderOf(header *proxyproto.Header, raw net.Conn) (net.Addr, error) {
	if header.Command.IsLocal() { // the proxy speaks for itself, as in a health check
		return raw.RemoteAddr(), nil
	}
	if sender, _, isTCP := header.TCPAddrs(); isTCP {
		return sender, nil
	}
	return nil, errNotTCP
}

// hangsUp tells a check of the port, which a server would log as a sender that it turned away.
func hangsUp(raw net.Conn, reader *bufio.Reader) bool {
	const patience = 100 * time.Millisecond // a check that waits for a greeting is held up this long
	_ = raw.SetReadDeadline(time.Now().Add(patience))
	_, err := reader.Peek(1)
	return err != nil && !errors.Is(err, os.ErrDeadlineExceeded)
}

func awaitLine(reader *bufio.Reader) {
	for length := 1; length <= maxTextHeader; length++ {
		if line, err := reader.Peek(length); err != nil || line[length-1] == '\n' {
			return
		}
	}
}

func (c *proxiedConn) Read(p []byte) (int, error) { return c.rest.Read(p) }

func (c *proxiedConn) RemoteAddr() net.Addr { return c.sender }

func (c *proxiedConn) NetConn() net.Conn { return c.Conn }

func (c *proxiedConn) CloseWrite() error { return closeWrite(c.Conn) }

// A directConn comes from a peer that is no proxy. Its header would never be
// believed. But a server that skipped it would take all who are behind a balancer
// that was left off the list for the balancer itself, so it ends the connection.
type directConn struct {
	net.Conn
	log   *slog.Logger
	begun atomic.Bool
}

func (c *directConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 && !c.begun.Swap(true) && (bytes.HasPrefix(p[:n], proxyproto.SIGV1) || bytes.HasPrefix(p[:n], proxyproto.SIGV2)) {
		c.log.Warn("connection refused", "from", Peer(c), "cause", errUnlisted)
		c.Close()
		return 0, errUnlisted
	}
	return n, err
}

func (c *directConn) NetConn() net.Conn { return c.Conn }

func (c *directConn) CloseWrite() error { return closeWrite(c.Conn) }
