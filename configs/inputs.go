package configs

import (
	"context"
	"log/slog"
	"net"
	"strconv"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp/gateway"
)

// An Input is a way in, ready to be served.
type Input struct {
	Name string
	Type string `toml:"type"`
	// Listen is the address to listen on.
	Listen string `toml:"listen"`
	serve  serveFunc
}

// Serve runs the input until ctx ends.
func (in *Input) Serve(ctx context.Context, b *bridge.Bridge, listener net.Listener, log *slog.Logger) error {
	return in.serve(ctx, b, listener, log.With("input", in.Name))
}

type serveFunc func(context.Context, *bridge.Bridge, net.Listener, *slog.Logger) error

// An inputType returns a struct for an input's own keys, and how to serve the
// input once they are filled in.
type inputType func(in *Input) (keys any, serve serveFunc)

// inputTypes is where a protocol's input is wired in.
func inputTypes() map[string]inputType {
	return map[string]inputType{
		"wctp": wctpInput,
	}
}

func wctpInput(in *Input) (any, serveFunc) {
	keys := &gateway.Config{Name: in.Name}
	return keys, func(ctx context.Context, b *bridge.Bridge, listener net.Listener, log *slog.Logger) error {
		return gateway.New(*keys, b, log).Serve(ctx, listener)
	}
}

func (l *loader) inputs(section table) []Input {
	var inputs []Input
	for e := range l.entries("input", section) {
		kind, ok := typeOf(l, e, inputTypes())
		if !ok {
			continue
		}
		in := &Input{Name: e.name}
		keys, serve := kind(in)
		in.serve = serve
		l.table(e.key, e.table, in, keys)
		l.listenAddress(e.key, in.Listen)
		inputs = append(inputs, *in)
	}
	return inputs
}

// listenAddress checks a table's listen key, and that no other has the same.
func (l *loader) listenAddress(table, address string) {
	_, port, err := net.SplitHostPort(address)
	number, portErr := strconv.ParseUint(port, 10, 16)
	switch other := l.listening[address]; {
	case err != nil || portErr != nil:
		l.under(table, []bridge.Problem{{Key: "listen", Text: `give an address and a port, like "127.0.0.1:8080"`}})
	case other != "" && number != 0:
		l.problem(table+".listen", "%s listens there too: give one of them another port", other)
	}
	l.listening[address] = table
}
