package limit

import (
	"net"
	"net/netip"
	"sync/atomic"
)

// A Conn holds a place at a listener. Its reads and writes pass straight through.
type Conn struct {
	net.Conn
	listener *listener
	source   netip.Prefix
	listed   bool
	proved   atomic.Bool
	// The listener's lock guards these.
	arrival uint64
	gone    bool
}

// Peer returns where a connection comes from. If that is no IP address, it returns
// the zero one, which is in no network.
func Peer(conn net.Conn) netip.Addr {
	peer, _ := netip.ParseAddrPort(conn.RemoteAddr().String())
	return peer.Addr().Unmap().WithZone("")
}

// Find looks for a Conn under wrappers such as TLS. Without one it returns nil,
// on which Prove and Stranger still work.
func Find(conn net.Conn) *Conn {
	switch conn := conn.(type) {
	case *Conn:
		return conn
	case interface{ NetConn() net.Conn }:
		return Find(conn.NetConn())
	}
	return nil
}

// Prove notes that the peer has been admitted, so that the connection is never
// closed to make room.
func (c *Conn) Prove() {
	if !c.Stranger() {
		return
	}
	c.proved.Store(true)
	c.listener.mu.Lock()
	defer c.listener.mu.Unlock()
	c.listener.dropStranger(c)
}

// Stranger reports whether the peer is neither listed nor proved.
func (c *Conn) Stranger() bool { return c != nil && !c.listed && !c.proved.Load() }

// NetConn returns the connection underneath.
func (c *Conn) NetConn() net.Conn { return c.Conn }

// CloseWrite lets net/http get its last answer to a client that is still sending.
func (c *Conn) CloseWrite() error { return closeWrite(c.Conn) }

// Close frees the connection's place.
func (c *Conn) Close() error {
	c.listener.mu.Lock()
	c.listener.leave(c)
	c.listener.mu.Unlock()
	return c.Conn.Close()
}

func closeWrite(conn net.Conn) error {
	if half, ok := conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return nil
}
