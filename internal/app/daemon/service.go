package daemon

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"sync/atomic"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
)

// A service is an input or the console, with its listener if it has one.
type service struct {
	server   configs.Server
	listener net.Listener
	// secure is nil without a certificate, which a reload may replace.
	secure      *tls.Config
	certificate atomic.Pointer[tls.Certificate]
}

func (d *Daemon) listen(ctx context.Context, keys configs.Input, log *slog.Logger) (*service, error) {
	s := new(service)
	log = log.With("type", keys.Type)
	if keys.Listen == "" {
		return s, nil
	}
	var err error
	if s.listener, err = new(net.ListenConfig).Listen(ctx, "tcp", keys.Listen); err != nil {
		return nil, err
	}
	if keys.Certificate != nil {
		s.certificate.Store(keys.Certificate)
		s.secure = &tls.Config{
			MinVersion:     tls.VersionTLS12,
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.certificate.Load(), nil },
		}
	}
	if keys.Proxies != nil {
		s.listener = limit.Behind(s.listener, limit.Proxies{Listed: keys.Proxies.Contains, Unnamed: keys.MaxConnections, Log: log})
	}
	rules := limit.Rules{
		Overall: keys.MaxConnections, PerAddress: keys.MaxConnectionsPerAddress,
		Listed: d.listed(keys.Allow), Refusal: tooManyConnections(keys.Type), Log: log,
	}
	if !keys.GreetsInClear {
		rules.TLS = s.secure
	}
	s.listener = limit.Listen(s.listener, rules)
	if s.secure != nil && !keys.StartsTLS {
		s.listener = tls.NewListener(s.listener, s.secure)
	}
	log.Info("listening", "address", s.listener.Addr().String())
	return s, nil
}
