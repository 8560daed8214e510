package configs

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/smtpgw"
	"github.com/pagerbridge/pagerbridge/wctp/gateway"
)

// An Input is a way in, ready to be served.
type Input struct {
	Name string
	Type string `toml:"type"`
	Listener
	serve serveFunc
}

// A Site is what an input is served with.
type Site struct {
	Bridge *bridge.Bridge
	// Listener is plain TCP. TLS is set if the input has a certificate, and the
	// input decides when in its dialogue to start it.
	Listener net.Listener
	TLS      *tls.Config
	Log      *slog.Logger
}

// secured returns the listener for a protocol in which TLS comes first.
func (s Site) secured() net.Listener {
	if s.TLS == nil {
		return s.Listener
	}
	return tls.NewListener(s.Listener, s.TLS)
}

// Serve runs the input until ctx ends.
func (in *Input) Serve(ctx context.Context, site Site) error { return in.serve(ctx, site) }

type serveFunc func(context.Context, Site) error

// An inputType returns a struct for an input's own keys, and how to serve the
// input once they are filled in.
type inputType func(in *Input) (keys any, serve serveFunc)

// inputTypes is where a protocol's input is wired in.
func inputTypes() map[string]inputType {
	return map[string]inputType{
		"wctp": wctpInput,
		"smtp": smtpInput,
	}
}

func wctpInput(in *Input) (any, serveFunc) {
	keys := &gateway.Config{Name: in.Name}
	return keys, func(ctx context.Context, site Site) error {
		return gateway.New(*keys, site.Bridge, site.Log).Serve(ctx, site.secured())
	}
}

func smtpInput(in *Input) (any, serveFunc) {
	keys := &smtpgw.InputConfig{Name: in.Name}
	return keys, func(ctx context.Context, site Site) error {
		return smtpgw.NewInput(*keys, site.Bridge, site.TLS, site.Log).Serve(ctx, site.Listener)
	}
}

func (l *loader) inputs(section table, domain string) []Input {
	var inputs []Input
	for e := range l.entries("input", section) {
		kind, ok := typeOf(l, e, inputTypes())
		if !ok {
			continue
		}
		in := &Input{Name: e.name}
		keys, serve := kind(in)
		in.serve = serve
		l.table(e.key, e.table, in, &in.Listener, keys)
		l.listener(e.key, &in.Listener)
		if own, ok := keys.(validator); ok {
			l.under(e.key, own.Validate())
		}
		if mail, ok := keys.(*smtpgw.InputConfig); ok {
			l.checkMailInput(e.key, mail, in, domain)
		}
		inputs = append(inputs, *in)
	}
	return inputs
}

// checkMailInput checks what a mail input needs from keys that are not its own.
func (l *loader) checkMailInput(table string, keys *smtpgw.InputConfig, in *Input, domain string) {
	if domain == "" {
		l.problem(table, `mail needs a domain: put domain = "pager.example.org" at the top of the file`)
	}
	if keys.TLS != "" && keys.TLS != "none" && in.TLSCert == "" {
		l.under(table, []bridge.Problem{{Key: "tls", Text: "TLS needs a certificate: set tls_cert and tls_key"}})
	}
}
