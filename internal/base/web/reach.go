package web

import (
	"cmp"
	"context"
	"crypto/tls"
	"net"
	"net/url"
)

// Reach connects to a URL's server, checks its certificate if the URL is https, and
// hangs up. It sends no request, for servers at which any request may have an effect.
func Reach(ctx context.Context, u *url.URL, trusted *tls.Config) error {
	dialer := &net.Dialer{Timeout: connectTime}
	dial, port := dialer.DialContext, "80"
	if u.Scheme == "https" {
		dial, port = (&tls.Dialer{NetDialer: dialer, Config: trusted}).DialContext, "443"
	}
	conn, err := dial(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port)))
	if err == nil {
		conn.Close()
	}
	return err
}
