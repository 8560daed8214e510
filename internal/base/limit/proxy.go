package limit

import (
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// headerTime is how long a proxy has to send its header.
const headerTime = 5 * time.Second

// Proxies says which peers speak for others, by the PROXY protocol.
type Proxies struct {
	// Listed reports whether a peer must start with a header. No other may.
	Listed func(netip.Addr) bool
	// Unnamed is the most connections that wait for their header at once.
	// One more closes the oldest.
	Unnamed int
	Log     *slog.Logger
}

type proxyListener struct {
	net.Listener
	Proxies
	arrivals chan arrival
	closed   chan struct{}
	closing  sync.Once

	mu sync.Mutex
	// unnamed are the connections that wait for their header, oldest first.
	unnamed []net.Conn
}

// An arrival is the result of one Accept.
type arrival struct {
	conn net.Conn
	err  error
}

// Behind returns a listener whose connections have their true sender's address.
// Headers are read side by side, so a slow one holds up no other connection.
func Behind(inner net.Listener, proxies Proxies) net.Listener {
	l := &proxyListener{Listener: inner, Proxies: proxies, arrivals: make(chan arrival), closed: make(chan struct{})}
	go l.acceptAll()
	return l
}

func (l *proxyListener) Accept() (net.Conn, error) {
	select {
	case a := <-l.arrivals:
		return a.conn, a.err
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *proxyListener) Close() error {
	l.closing.Do(func() { close(l.closed) })
	return l.Listener.Close()
}

func (l *proxyListener) acceptAll() {
	defer l.dropUnnamed(0)
	for {
		switch raw, err := l.Listener.Accept(); {
		case errors.Is(err, net.ErrClosed):
			l.Close()
			return
		case err != nil:
			l.handOver(arrival{err: err}) // the server decides how long to wait
		case l.Listed(Peer(raw)):
			if l.dropUnnamed(l.Unnamed-1) > 0 {
				l.Log.Warn("a connection that had sent no PROXY header was closed to make room")
			}
			l.mu.Lock()
			l.unnamed = append(l.unnamed, raw)
			l.mu.Unlock()
			go l.awaitHeader(raw)
		default:
			l.handOver(arrival{conn: &directConn{Conn: raw, log: l.Log}})
		}
	}
}

// dropUnnamed closes the oldest connections, until no more than keep wait.
func (l *proxyListener) dropUnnamed(keep int) (dropped int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	dropped = max(0, len(l.unnamed)-keep)
	for _, conn := range l.unnamed[:dropped] {
		conn.Close()
	}
	l.unnamed = slices.Delete(l.unnamed, 0, dropped)
	return dropped
}

func (l *proxyListener) awaitHeader(raw net.Conn) {
	conn, err := readHeader(raw)
	l.mu.Lock()
	l.unnamed = slices.DeleteFunc(l.unnamed, func(other net.Conn) bool { return other == raw })
	l.mu.Unlock()
	if err == nil {
		l.handOver(arrival{conn: conn})
		return
	}
	if !errors.Is(err, errHungUp) {
		l.Log.Warn("connection refused: a peer in proxies must start with a PROXY header", "from", Peer(raw), "cause", err)
	}
	raw.Close()
}

func (l *proxyListener) handOver(a arrival) {
	select {
	case l.arrivals <- a:
	case <-l.closed:
		if a.conn != nil {
			a.conn.Close()
		}
	}
}
