package configs

import (
	"crypto/tls"
	"net"
	"strconv"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// Listener holds the keys of anything that listens.
type Listener struct {
	Listen  string `toml:"listen"`
	TLSCert string `toml:"tls_cert"`
	TLSKey  string `toml:"tls_key"`
	// Certificate is what those two files hold, or nil.
	Certificate *tls.Certificate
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
