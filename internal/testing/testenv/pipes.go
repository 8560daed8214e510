package testenv

import (
	"net"
	"sync"
)

// Pipes is a listener in memory, for tests on a fake clock.
type Pipes struct {
	conns   chan net.Conn
	closed  chan struct{}
	closing sync.Once
}

// NewPipes returns an open listener.
func NewPipes() *Pipes { return &Pipes{conns: make(chan net.Conn), closed: make(chan struct{})} }

// Dial connects as if from an IP address.
func (p *Pipes) Dial(from string) net.Conn {
	near, far := net.Pipe()
	p.conns <- pipeFrom{far, &net.TCPAddr{IP: net.ParseIP(from), Port: 1024}}
	return near
}

// Accept waits for a Dial.
func (p *Pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-p.conns:
		return conn, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

// Close ends Accept.
func (p *Pipes) Close() error {
	p.closing.Do(func() { close(p.closed) })
	return nil
}

// Addr is no real address.
func (p *Pipes) Addr() net.Addr { return &net.TCPAddr{} }

type pipeFrom struct {
	net.Conn
	remote net.Addr
}

func (c pipeFrom) RemoteAddr() net.Addr { return c.remote }
