package limit

import (
	"crypto/tls"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	// A refused connection is held for up to refusalTime, so that its peer can
	// read why. Past maxRefusals at once it is not held at all.
	refusalTime = time.Second
	maxRefusals = 32
)

// Rules say whom a listener lets in.
type Rules struct {
	// Overall and PerAddress are the most connections at once.
	Overall, PerAddress int
	// Listed reports whether the operator has named an address's network. Such
	// a connection is never closed to make room, and a tenth of Overall is kept for them.
	Listed func(netip.Addr) bool
	// Refusal is said to a connection past a limit, inside TLS if that is set.
	Refusal string
	TLS     *tls.Config
	Log     *slog.Logger
}

type listener struct {
	net.Listener
	Rules
	refusing chan struct{}

	mu             sync.Mutex
	open, unlisted int
	bySource       map[netip.Prefix]int
	// strangers are the connections that have proved nothing, oldest first.
	strangers map[netip.Prefix][]*Conn
	arrivals  uint64
}

// Listen applies rules to a listener. When it is full, a newcomer takes the
// place of a stranger: a connection that is neither listed nor proved.
func Listen(inner net.Listener, rules Rules) net.Listener {
	return &listener{
		Listener: inner, Rules: rules, refusing: make(chan struct{}, maxRefusals),
		bySource: map[netip.Prefix]int{}, strangers: map[netip.Prefix][]*Conn{},
	}
}

func (l *listener) Accept() (net.Conn, error) {
	for {
		raw, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		address := Peer(raw)
		c := &Conn{Conn: raw, listener: l, source: source(address), listed: l.Listed(address)}
		displaced, exceeded := l.enter(c)
		if displaced != nil {
			l.Log.Warn("a connection that had proved nothing was closed to make room", "from", displaced.RemoteAddr().String())
			displaced.Close()
		}
		if exceeded == "" {
			return c, nil
		}
		l.Log.Warn("connection refused", "from", address, "limit", exceeded)
		l.refuse(raw)
	}
}

// enter finds c a place, or names the limit that leaves none.
func (l *listener) enter(c *Conn) (displaced *Conn, exceeded string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.bySource[c.source] >= l.PerAddress {
		return nil, "max_connections_per_address"
	}
	if l.open >= l.Overall || !c.listed && l.unlisted >= l.Overall-l.Overall/10 {
		crowd := l.largestCrowd()
		if len(crowd) == 0 || !c.listed && len(crowd) <= len(l.strangers[c.source]) {
			return nil, "max_connections"
		}
		displaced = crowd[0]
		l.leave(displaced)
	}
	l.arrivals++
	c.arrival = l.arrivals
	l.open++
	l.bySource[c.source]++
	if !c.listed {
		l.unlisted++
		l.strangers[c.source] = append(l.strangers[c.source], c)
	}
	return displaced, ""
}

// largestCrowd returns the strangers of the address that has most, or has had
// them longest. A sender who is about to log in is thus the last to go.
func (l *listener) largestCrowd() (largest []*Conn) {
	for _, crowd := range l.strangers {
		if len(crowd) > len(largest) || len(crowd) == len(largest) && crowd[0].arrival < largest[0].arrival {
			largest = crowd
		}
	}
	return largest
}

// leave frees c's place. Like dropStranger, it needs the lock.
func (l *listener) leave(c *Conn) {
	if c.gone {
		return
	}
	c.gone = true
	l.open--
	add(l.bySource, c.source, -1)
	if !c.listed {
		l.unlisted--
		l.dropStranger(c)
	}
}

func (l *listener) dropStranger(c *Conn) {
	if rest := slices.DeleteFunc(l.strangers[c.source], func(other *Conn) bool { return other == c }); len(rest) > 0 {
		l.strangers[c.source] = rest
	} else {
		delete(l.strangers, c.source)
	}
}

// refuse ignores errors: the connection ends either way.
func (l *listener) refuse(raw net.Conn) {
	_ = raw.SetDeadline(time.Now().Add(refusalTime))
	select {
	case l.refusing <- struct{}{}:
	default:
		if l.TLS == nil {
			_, _ = io.WriteString(raw, l.Refusal) // a new socket has room, so this does not wait
		}
		raw.Close()
		return
	}
	go func() {
		defer func() { <-l.refusing }()
		defer raw.Close()
		conn := raw
		if l.TLS != nil {
			conn = tls.Server(raw, l.TLS)
		}
		if _, err := io.WriteString(conn, l.Refusal); err == nil {
			// Closing with input unread would reset the connection, and lose the refusal.
			_ = closeWrite(conn)
			_, _ = io.Copy(io.Discard, raw)
		}
	}()
}
