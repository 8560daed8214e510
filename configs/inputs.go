package configs

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/protocol/snpp"
	"github.com/pagerbridge/pagerbridge/smtpgw"
	"github.com/pagerbridge/pagerbridge/tap"
	"github.com/pagerbridge/pagerbridge/wctp/gateway"
)

// An Input is a way in, ready to be served.
type Input struct {
	Name string
	Type string `toml:"type"`
	// Node, if set, is the one node that serves it.
	Node string `toml:"node"`
	// ExpectEvery, if set, is the longest that it may be silent.
	ExpectEvery bridge.Duration `toml:"expect_every"`
	// Listener is empty for an input on a serial port or a dialled address.
	Listener
	// StartsTLS is set if the server starts TLS itself, within its dialogue.
	// Any other is given a TLS listener.
	StartsTLS bool
	// GreetsInClear is set if such a server speaks before it does so.
	GreetsInClear bool
	// Allow lists the networks that may send without an account.
	Allow bridge.Networks
	// NewServer makes the input's server. The TLS settings may be nil.
	NewServer func(*bridge.Bridge, *tls.Config, *slog.Logger) Server
	// Check, if set, proves that an input which dials out can log on. It needs no store.
	Check func(context.Context) error
}

// A Server runs an input until ctx ends.
type Server interface {
	Serve(ctx context.Context, listener net.Listener) error
}

// inputTypes is where a protocol's input is wired in. Each function reads the
// protocol's own keys and sets NewServer.
func (l *loader) inputTypes() map[string]func(entry, *Input) {
	return map[string]func(entry, *Input){
		"http": l.httpInput,
		"espa": l.espaInput,
		"hl7":  l.hl7Input,
		"imap": l.imapInput,
		"smtp": l.smtpInput,
		"snpp": l.snppInput,
		"tap":  l.tapInput,
		"wctp": l.wctpInput,
	}
}

func (l *loader) inputs(section table) []Input {
	var inputs []Input
	for e := range l.entries("input", section) {
		if read, ok := typeOf(l, e, l.inputTypes()); ok {
			in := Input{Name: e.name}
			read(e, &in)
			if l.pinned(e, in.Node); in.Node == "" || strings.EqualFold(in.Node, l.node) {
				inputs = append(inputs, in)
			}
		}
	}
	return inputs
}

// inputKeys reads an input's table, and checks it if it listens.
func (l *loader) inputKeys(e entry, in *Input, listens bool, own any) {
	l.table(e.key, e.table, in, &in.Listener, own)
	if listens && (in.Node == "" || strings.EqualFold(in.Node, l.node)) {
		l.listener(e.key, &in.Listener)
	} else if !listens {
		l.notListening(e.key, &in.Listener)
	}
	l.fixed[e.key] = []any{in.Type, in.Listen, in.Certificate != nil, in.MaxConnections, in.MaxConnectionsPerAddress, own}
	if keys, ok := own.(validator); ok {
		l.under(e.key, keys.Validate())
	}
	l.warnOf(e.key, own)
	if address, _ := e.table["responses_to"].(string); address != "" {
		l.addresses[e.key+".responses_to"] = address
	}
}

// notListening refuses the keys of a listener, for an input that has none.
func (l *loader) notListening(table string, keys *Listener) {
	if keys.MaxConnections != 0 || keys.MaxConnectionsPerAddress != 0 {
		l.problem(table, "limits on connections are only for an input with listen: remove them")
	}
	if keys.TLSCert != "" {
		l.problem(table+".tls_cert", "TLS is only for an input with listen: remove it")
	}
	if keys.Proxies != nil && len(*keys.Proxies) > 0 {
		l.problem(table+".proxies", "proxies are only for an input with listen: remove them")
	}
}

func (l *loader) wctpInput(e entry, in *Input) {
	keys := gateway.Config{Name: in.Name}
	in.MaxConnections = defaultWCTPConnections
	l.inputKeys(e, in, true, &keys)
	in.Allow = keys.Allow
	in.NewServer = func(b *bridge.Bridge, _ *tls.Config, log *slog.Logger) Server { return gateway.New(keys, b, log) }
}

func (l *loader) snppInput(e entry, in *Input) {
	keys := snpp.Config{Name: in.Name}
	l.inputKeys(e, in, true, &keys)
	in.Allow = keys.Allow
	in.NewServer = func(b *bridge.Bridge, _ *tls.Config, log *slog.Logger) Server { return snpp.NewInput(keys, b, log) }
}

func (l *loader) tapInput(e entry, in *Input) {
	keys := tap.InputConfig{Name: in.Name, Listening: e.table["listen"] != nil}
	l.inputKeys(e, in, keys.Listening, &keys)
	l.checkChoices(e.key, keys.Choices)
	in.Allow = keys.Allow
	in.NewServer = func(b *bridge.Bridge, _ *tls.Config, log *slog.Logger) Server { return tap.NewInput(keys, b, log) }
}

func (l *loader) smtpInput(e entry, in *Input) {
	keys := smtpgw.InputConfig{Name: in.Name}
	l.inputKeys(e, in, true, &keys)
	if l.domain == "" {
		l.problem(e.key, `mail needs a domain: put domain = "pager.example.org" at the top of the file`)
	}
	if keys.TLS != "" && keys.TLS != "none" && in.TLSCert == "" {
		l.under(e.key, []bridge.Problem{{Key: "tls", Text: "TLS needs a certificate: set tls_cert and tls_key"}})
	}
	in.Allow, in.StartsTLS, in.GreetsInClear = keys.Allow, true, keys.TLS != "implicit"
	in.NewServer = func(b *bridge.Bridge, secure *tls.Config, log *slog.Logger) Server {
		return smtpgw.NewInput(keys, b, secure, log)
	}
}
