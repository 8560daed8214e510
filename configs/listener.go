package configs

import (
	"cmp"
	"crypto/tls"
	"net"
	"net/netip"
	"slices"
	"strconv"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// Listener holds the keys of anything that listens.
type Listener struct {
	Listen  string `toml:"listen"`
	TLSCert string `toml:"tls_cert"`
	TLSKey  string `toml:"tls_key"`
	// MaxConnections and MaxConnectionsPerAddress have their defaults once loaded.
	MaxConnections           int `toml:"max_connections"`
	MaxConnectionsPerAddress int `toml:"max_connections_per_address"`
	// Proxies are the peers that must name the true sender in a PROXY header. No others may.
	// It is nil without any, and a pointer so that a Listener stays comparable.
	Proxies *bridge.Networks `toml:"proxies"`
	// Certificate is what those two files hold, or nil.
	Certificate *tls.Certificate
}

// With these, one listener of each kind stays within the stated memory when all are full.
const defaultConnections, defaultWCTPConnections = 256, 384

func (l *loader) connections(table string, keys *Listener) {
	keys.MaxConnections = cmp.Or(keys.MaxConnections, defaultConnections)
	keys.MaxConnectionsPerAddress = cmp.Or(keys.MaxConnectionsPerAddress, keys.MaxConnections-keys.MaxConnections/8)
	if keys.MaxConnections < 0 {
		l.problem(table+".max_connections", "give 1 or more")
	} else if keys.MaxConnectionsPerAddress < 0 || keys.MaxConnectionsPerAddress > keys.MaxConnections {
		l.problem(table+".max_connections_per_address", "give 1 to %d, or raise max_connections", keys.MaxConnections)
	}
}

func (l *loader) proxies(table string, proxies bridge.Networks) {
	if len(proxies) > 0 {
		l.fixed[table+".proxies"] = proxies
	}
	if slices.ContainsFunc(proxies, func(n bridge.Network) bool { return netip.Prefix(n).Bits() == 0 }) {
		l.warnings = append(l.warnings, table+".proxies holds every address, so any sender can claim to be any other: list only the load balancers")
	}
}

// listener checks a listener's keys and loads its certificate.
func (l *loader) listener(table string, keys *Listener) {
	_, port, err := net.SplitHostPort(keys.Listen)
	number, portErr := strconv.ParseUint(port, 10, 16)
	switch other := l.listening[keys.Listen]; {
	case err != nil || portErr != nil:
		l.under(table, []bridge.Problem{{Key: "listen", Text: `give an address and a port, like "127.0.0.1:8080"`}})
	case other != "" && number != 0:
		l.problem(table+".listen", "%s listens there too: give one of them another port", other)
	}
	l.listening[keys.Listen] = table
	l.connections(table, keys)
	var proxies bridge.Networks
	if keys.Proxies != nil {
		proxies = *keys.Proxies
	}
	if l.proxies(table, proxies); len(proxies) == 0 {
		keys.Proxies = nil
	}

	if (keys.TLSCert == "") != (keys.TLSKey == "") {
		l.problem(table+".tls_cert", "give tls_cert and tls_key together")
	} else if keys.TLSCert != "" {
		certificate, err := tls.LoadX509KeyPair(keys.TLSCert, keys.TLSKey)
		if err != nil {
			l.problem(table+".tls_cert", "%v", err)
		}
		keys.Certificate = &certificate
	}
}
