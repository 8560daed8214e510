// Package espa is an input for ESPA 4.4.4, which joins nurse-call systems and fire
// panels to paging systems. The bridge plays the paging system, in control or not.
package espa

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
)

const (
	// downTime is how long polling may stop before the input is down.
	downTime     = 30 * time.Second
	writeTimeout = 5 * time.Second
)

// An Input takes calls, and submits them to a bridge.
type Input struct {
	config Config
	bridge *bridge.Bridge
	log    *slog.Logger
	keeper *line.Keeper
	calls  openCalls

	started time.Time
	heard   atomic.Pointer[time.Time]
}

// NewInput returns an input for a valid configuration. It does no I/O.
func NewInput(config Config, b *bridge.Bridge, log *slog.Logger) *Input {
	return &Input{
		config: config, bridge: b, log: log, started: time.Now(),
		keeper: line.NewKeeper(config.attachment(), log), calls: openCalls{b.Shelf(config.Name)},
	}
}

// Check opens the port, or dials the serial server, and closes it again. It says
// nothing, so a sender with a call gets no answer and tries again.
func Check(ctx context.Context, config Config) error {
	conn, err := line.NewKeeper(config.attachment(), slog.New(slog.DiscardHandler)).Open(ctx)
	if err != nil {
		return err
	}
	return conn.Close()
}

// Serve answers senders until ctx ends. The listener is nil for a Port or an Address.
func (in *Input) Serve(ctx context.Context, listener net.Listener) error {
	var sweeping sync.WaitGroup
	defer sweeping.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	sweeping.Go(func() {
		for line.Pause(ctx, time.Hour) == nil {
			if err := in.calls.sweep(ctx); err != nil && ctx.Err() == nil {
				in.log.Warn("old calls could not be forgotten", "error", err)
			}
		}
	})
	return in.keeper.Serve(ctx, listener, in.converse)
}

// Fault says why the input is down: its line is not open, or polling has stopped.
func (in *Input) Fault() error {
	last := in.LastHeard()
	if last.IsZero() {
		last = in.started
	}
	_, peer := in.config.stations()
	switch err := in.keeper.Fault(); {
	case err != nil || in.config.NoPolling || time.Since(last) < downTime:
		return err
	case in.config.Control:
		return fmt.Errorf("station %c does not answer polls", peer)
	}
	return fmt.Errorf("station %c does not poll the bridge", peer)
}

// LastHeard is when a sender last polled, answered a poll, or sent a sound block.
func (in *Input) LastHeard() time.Time {
	if heard := in.heard.Load(); heard != nil {
		return *heard
	}
	return time.Time{}
}

func (in *Input) converse(ctx context.Context, conn io.ReadWriteCloser, socket net.Conn) error {
	l := line.New(conn, line.Options{Parity: in.config.parity(), WriteTimeout: writeTimeout, KeepEighthBit: true, NoFlowControl: true})
	defer l.Close()
	from := &intake{Input: in, log: in.log, socket: socket, statuses: &statuses{bridge: in.bridge}}
	if socket != nil {
		from.log = in.log.With("remote", socket.RemoteAddr().String())
	}
	if _, err := from.admit(); err != nil {
		from.log.Warn("sender turned away", "cause", err)
		return err
	}
	if socket != nil {
		limit.Find(socket).Prove()
	}

	var background sync.WaitGroup
	defer background.Wait()
	// Only the statuses end with the line. A call is stored even if its sender has hung up.
	following, stop := context.WithCancel(ctx)
	defer stop()
	if in.config.Status {
		background.Go(func() { from.statuses.follow(following) })
	}
	s := &station{
		config: &in.config, line: l, scanner: scanner{parity: in.config.parity()}, log: from.log, statuses: from.statuses,
		receiver: receiver{take: from.take, background: &background},
		heard:    func() { in.heard.Store(new(time.Now())) },
	}
	return s.run(ctx)
}
