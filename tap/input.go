package tap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/accept"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/tap/internal/terminal"
)

const (
	// reopenDelay is the pause before a line is opened again.
	reopenDelay   = time.Second
	serverTimeout = 10 * time.Second
)

var errNotOpened = errors.New("the line has not been opened yet")

// An Input plays a paging terminal, and submits the pages it is sent to a bridge.
type Input struct {
	config InputConfig
	bridge *bridge.Bridge
	log    *slog.Logger
	dial   func(context.Context) (io.ReadWriteCloser, error)

	guesses limit.Guesses

	mu    sync.Mutex
	fault error
}

// NewInput returns an input. It does no I/O. A nil log discards.
func NewInput(config InputConfig, b *bridge.Bridge, log *slog.Logger) *Input {
	in := &Input{config: config, bridge: b, log: cmp.Or(log, slog.New(slog.DiscardHandler))}
	in.dial = func(ctx context.Context) (io.ReadWriteCloser, error) {
		return line.DialTCP(ctx, config.Address, serverTimeout)
	}
	if !config.Listening {
		in.fault = errNotOpened
	}
	return in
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
	switch {
	case listener != nil:
		in.setFault(nil)
		err := accept.Each(ctx, listener, in.log, in.answer)
		in.setFault(err)
		return err
	case config.Port != "":
		device := &line.Device{Path: config.Port, Baud: cmp.Or(config.Baud, defaultBaud)}
		device.Reserve()
		defer device.Release()
		in.keepOpen(ctx, func(context.Context) (io.ReadWriteCloser, error) { return device.Open() })
	default:
		in.keepOpen(ctx, in.dial)
	}
	return nil
}

// Fault says why no sender can be heard. It is nil while the port or the
// dialled connection is open, or the input listens.
func (in *Input) Fault() error {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.fault
}

// setFault reports whether the fault is news.
func (in *Input) setFault(err error) (changed bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	changed = fmt.Sprint(in.fault) != fmt.Sprint(err)
	in.fault = err
	return changed
}

func (in *Input) keepOpen(ctx context.Context, open func(context.Context) (io.ReadWriteCloser, error)) {
	for ctx.Err() == nil {
		conn, err := open(ctx)
		if err == nil {
			in.setFault(nil)
			in.log.Info("the line is open")
			err = in.converse(ctx, conn, intake{Input: in, log: in.log})
		}
		if in.setFault(err) && ctx.Err() == nil {
			in.log.Error("the line is down, and will be tried until it is back", "error", err)
		}
		_ = line.Pause(ctx, reopenDelay) // the loop checks ctx
	}
}

func (in *Input) answer(ctx context.Context, conn net.Conn) {
	remote := conn.RemoteAddr().String()
	from := intake{Input: in, log: in.log.With("remote", remote), overSocket: true, place: limit.Find(conn), address: limit.Peer(conn)}
	if err := line.KeepAlive(conn); err != nil {
		from.log.Warn("TCP keep-alive could not be set", "error", err)
	}
	from.log.Debug("the connection ended", "cause", in.converse(ctx, conn, from))
}

// converse serves one open line, and closes it.
func (in *Input) converse(ctx context.Context, conn io.ReadWriteCloser, from intake) error {
	l := line.New(conn, in.config.lineOptions())
	defer l.Close()
	if _, ok := from.admit(); !ok {
		return terminal.TurnAway(ctx, l)
	}
	options := terminal.Options{
		Take:       from.take,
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
