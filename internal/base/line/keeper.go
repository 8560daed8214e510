package line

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

	"github.com/pagerbridge/pagerbridge/internal/base/accept"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
)

const (
	// reopenDelay is the pause before a line is opened again.
	reopenDelay   = time.Second
	serverTimeout = 10 * time.Second
)

var errNotOpened = errors.New("the line has not been opened yet")

// An Attachment is how senders reach an input: at a listener, on a serial port, or
// through a serial server that the input dials.
type Attachment struct {
	Listening     bool
	Port, Address string
	Baud          int
	TwoStopBits   bool
	// Allows is set if the input lists networks that may send.
	Allows bool
}

// Validate adds the mistakes that lie in the choice among the three.
func (a Attachment) Validate(p *mistakes.List) {
	p.Add(!a.Listening && a.Port == "" && a.Address == "", "listen",
		`is missing: set listen = "host:port" to take connections, port = "/dev/ttyUSB0" for a serial port, `+
			`or address = "host:port" to dial a serial server`)
	p.Add(a.Listening && a.Port != "", "port", "cannot be used with listen: remove one of them")
	p.Add(a.Listening && a.Address != "", "address", "cannot be used with listen: remove one of them")
	p.Add(a.Port != "" && a.Address != "", "address", "cannot be used with port: remove one of them")
	p.Add(a.Baud != 0 && a.Port == "", "baud", "has no effect without port: set the speed on the serial server, and remove this")
	p.Add(a.Allows && !a.Listening, "allow", "has no effect without listen, as a port or address trusts its wire: remove it")
}

// A Converse serves one open line and closes it. The socket is nil unless the
// sender connected to a listener.
type Converse func(ctx context.Context, conn io.ReadWriteCloser, socket net.Conn) error

// A Keeper keeps an input's line open, and knows why it is not.
type Keeper struct {
	// Open opens the port, or dials the serial server.
	Open func(context.Context) (io.ReadWriteCloser, error)

	device *Device
	log    *slog.Logger
	mu     sync.Mutex
	fault  error
}

// NewKeeper returns a keeper. It does no I/O. The speed is 9600 baud unless it is set.
func NewKeeper(a Attachment, log *slog.Logger) *Keeper {
	k := &Keeper{log: log}
	k.Open = func(ctx context.Context) (io.ReadWriteCloser, error) { return DialTCP(ctx, a.Address, serverTimeout) }
	if a.Port != "" {
		k.device = &Device{Path: a.Port, Baud: cmp.Or(a.Baud, 9600), TwoStopBits: a.TwoStopBits}
		k.Open = func(context.Context) (io.ReadWriteCloser, error) { return k.device.Open() }
	}
	if !a.Listening {
		k.fault = errNotOpened
	}
	return k
}

// Serve converses until ctx ends. With no listener it opens the line again for as
// long as it takes. An error means that somebody else closed the listener.
func (k *Keeper) Serve(ctx context.Context, listener net.Listener, converse Converse) error {
	if listener == nil {
		k.keepOpen(ctx, converse)
		return nil
	}
	k.setFault(nil)
	err := accept.Each(ctx, listener, k.log, func(ctx context.Context, conn net.Conn) {
		log := k.log.With("remote", conn.RemoteAddr().String())
		if err := KeepAlive(conn); err != nil {
			log.Warn("TCP keep-alive could not be set", "error", err)
		}
		log.Debug("the connection ended", "cause", converse(ctx, conn, conn))
	})
	k.setFault(err)
	return err
}

func (k *Keeper) keepOpen(ctx context.Context, converse Converse) {
	if k.device != nil {
		k.device.Reserve()
		defer k.device.Release()
	}
	for ctx.Err() == nil {
		conn, err := k.Open(ctx)
		if err == nil {
			k.setFault(nil)
			k.log.Info("the line is open")
			err = converse(ctx, conn, nil)
		}
		if k.setFault(err) && ctx.Err() == nil {
			k.log.Error("the line is down, and will be tried until it is back", "error", err)
		}
		_ = Pause(ctx, reopenDelay) // the loop checks ctx
	}
}

// Fault says why no sender can be heard. It is nil while the line is open, or the input listens.
func (k *Keeper) Fault() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.fault
}

// setFault reports whether the fault is news.
func (k *Keeper) setFault(err error) (changed bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	changed = fmt.Sprint(k.fault) != fmt.Sprint(err)
	k.fault = err
	return changed
}
