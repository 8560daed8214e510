// Package snpp takes and sends pages by the Simple Network Paging Protocol, levels
// 1 and 2 of RFC 1861.
package snpp

import (
	"context"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/accept"
)

// The limits on a client.
const (
	maxMessage    = 16 << 10
	maxLine       = maxMessage + 1024 // so that a MESS just too long is refused, and not hung up on
	maxRecipients = 100
	maxPager      = 512 // an id with its PIN
	maxErrors     = 20  // since the last page stored
	// idleLimit is the time for a command, or for all the text after DATA.
	idleLimit  = 5 * time.Minute
	writeLimit = 30 * time.Second
	// stopGrace lets a SEND that is under way be answered at shutdown.
	stopGrace = 2 * time.Second
)

// Config is an input's settings.
type Config struct {
	// Name is recorded as the origin of the input's pages.
	Name string `toml:"-"`
	// Allow lists the networks that may send without an account.
	Allow bridge.Networks `toml:"allow"`
	// Trusted lets the input's senders page without authorization codes.
	Trusted bool `toml:"trusted"`
	// ResponsesTo is where replies and failures go, since SNPP cannot carry them.
	ResponsesTo string `toml:"responses_to"`
}

// An Input is an SNPP server that submits to a bridge.
type Input struct {
	config Config
	bridge *bridge.Bridge
	log    *slog.Logger
}

// NewInput returns an input that is ready to Serve.
func NewInput(config Config, b *bridge.Bridge, log *slog.Logger) *Input {
	return &Input{config: config, bridge: b, log: log}
}

// Serve takes connections until ctx ends, then closes them and the listener and
// returns nil. It returns an error if something else closes the listener.
func (in *Input) Serve(ctx context.Context, listener net.Listener) error {
	return accept.Each(ctx, listener, in.log, in.converse)
}

// converse runs one session, and cuts it off stopGrace after ctx ends.
func (in *Input) converse(ctx context.Context, conn net.Conn) {
	work, finish := context.WithCancel(context.WithoutCancel(ctx))
	var watching sync.WaitGroup
	defer watching.Wait()
	defer finish()
	defer conn.Close()
	w := newWire(conn)
	watching.Go(func() {
		select {
		case <-work.Done():
			return
		case <-ctx.Done():
			w.interrupt()
		}
		select {
		case <-work.Done():
		case <-time.After(stopGrace):
			finish()
			w.abort()
		}
	})
	s := &session{Input: in, wire: w, log: in.log.With("peer", conn.RemoteAddr().String())}
	s.run(work)
}
