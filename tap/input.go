package tap

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/tap/internal/terminal"
)

// An Input plays a paging terminal, and submits the pages it is sent to a bridge.
type Input struct {
	config InputConfig
	bridge *bridge.Bridge
	log    *slog.Logger
	keeper *line.Keeper

	guesses limit.Guesses
	heard   atomic.Pointer[time.Time]
}

// NewInput returns an input. It does no I/O. A nil log discards.
func NewInput(config InputConfig, b *bridge.Bridge, log *slog.Logger) *Input {
	log = cmp.Or(log, slog.New(slog.DiscardHandler))
	return &Input{config: config, bridge: b, log: log, keeper: line.NewKeeper(config.attachment(), log)}
}

// Serve answers senders until ctx ends, then closes the listener and its
// connections and returns nil within three seconds. The listener is nil for a
// Port or an Address, which is opened again for as long as it takes. An error
// means a wrong configuration, or a listener that somebody else closed.
func (in *Input) Serve(ctx context.Context, listener net.Listener) error {
	config := in.config
	config.Listening = listener != nil
	if err := mistakes.Join(config.Validate()); err != nil {
		return err
	}
	return in.keeper.Serve(ctx, listener, in.converse)
}

// Fault says why no sender can be heard. It is nil while the port or the
// dialled connection is open, or the input listens.
func (in *Input) Fault() error { return in.keeper.Fault() }

// LastHeard returns when an admitted sender last sent a bare CR or ATI, or logged on.
func (in *Input) LastHeard() time.Time {
	if heard := in.heard.Load(); heard != nil {
		return *heard
	}
	return time.Time{}
}

func (in *Input) converse(ctx context.Context, conn io.ReadWriteCloser, socket net.Conn) error {
	from := intake{Input: in, log: in.log}
	if socket != nil {
		from = intake{Input: in, log: in.log.With("remote", socket.RemoteAddr().String()), overSocket: true, place: limit.Find(socket), address: limit.Peer(socket)}
	}
	l := line.New(conn, in.config.lineOptions())
	defer l.Close()
	if _, ok := from.admit(); !ok {
		return terminal.TurnAway(ctx, l)
	}
	options := terminal.Options{
		Take:       from.take,
		Alive:      func() { in.heard.Store(new(time.Now())) },
		NoChecksum: in.config.NoChecksum,
		OddParity:  line.Parity(in.config.Parity) == line.Odd,
		T4:         in.config.T4.Or(4 * time.Second),
		Log:        from.log,
		Trace:      slog.New(slog.DiscardHandler),
	}
	if in.config.Password != "" {
		options.Password = from.checkPassword
	}
	if in.config.Trace {
		options.Trace = from.log
	}
	return terminal.Serve(ctx, l, options)
}
