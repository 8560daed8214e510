package smppgw

import (
	"context"
	"crypto/tls"
	"net"
	"time"
)

// redial is how long a dial may go unanswered before another joins it. TCP's
// own retries grow seconds apart, and would be slow to find a host that is back.
const redial = 750 * time.Millisecond

// connect opens a connection to the SMSC, in TLS if the link has it.
func (l *Link) connect(ctx context.Context) (net.Conn, error) {
	conn, err := l.firstDial(ctx)
	if err != nil || l.tls == nil {
		return conn, err
	}
	secure := tls.Client(conn, l.tls)
	if err := secure.HandshakeContext(ctx); err != nil {
		conn.Close()
		return nil, err
	}
	return secure, nil
}

// firstDial returns the outcome of whichever dial ends first.
func (l *Link) firstDial(ctx context.Context) (net.Conn, error) {
	type outcome struct {
		conn net.Conn
		err  error
	}
	first, decided := make(chan outcome), make(chan struct{})
	defer close(decided)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for {
		go func() {
			conn, err := l.dial(ctx, "tcp", l.config.Address)
			select {
			case first <- outcome{conn, err}:
			case <-decided:
				if err == nil {
					conn.Close()
				}
			}
		}()
		select {
		case o := <-first:
			return o.conn, o.err
		case <-time.After(redial):
		}
	}
}
