package configs

import (
	"net"
	"net/netip"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// Console is where operators, and their monitoring, reach the bridge.
type Console struct {
	Listener
	// Password may be empty only on loopback.
	Password bridge.Secret `toml:"password"`
}

func (l *loader) console(t table) *Console {
	if t == nil {
		return nil
	}
	c := &Console{Listener: Listener{Listen: "127.0.0.1:8081"}}
	l.table("console", t, c, &c.Listener)
	l.listener("console", &c.Listener)
	host, _, _ := net.SplitHostPort(c.Listen)
	if ip, _ := netip.ParseAddr(host); c.Password == "" && !ip.IsLoopback() && host != "localhost" {
		l.under("console", []bridge.Problem{{Key: "password", Text: `a console that others can reach needs one: set it, or listen on "127.0.0.1:8081"`}})
	}
	l.fixed["console"] = []any{c.Listen, c.Certificate != nil, c.MaxConnections, c.MaxConnectionsPerAddress, c.Password}
	return c
}
