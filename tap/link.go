package tap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/tap/internal/sender"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// A Link sends pages to one paging terminal. It implements [bridge.Link].
type Link struct {
	config LinkConfig
	log    *slog.Logger
	trace  *slog.Logger
	open   func(context.Context) (io.ReadWriteCloser, error)

	running atomic.Bool
	used    chan struct{} // tells Run that somebody else had a turn
	turn    chan struct{} // a lock that can be waited for with a context

	// The rest belongs to whoever has the turn.
	device   *line.Device // nil for a serial server
	call     *call        // nil between calls
	health   health
	patience *sender.Patience
	redial   redial
	reporter bridge.Reporter // nil unless Run runs
}

var _ bridge.Link = (*Link)(nil)

// NewLink checks the configuration and returns a link. It does no I/O, so a
// missing port is not an error here. A nil log discards.
func NewLink(config LinkConfig, log *slog.Logger) (*Link, error) {
	if err := mistakes.Join(config.Validate()); err != nil {
		return nil, err
	}
	discard := slog.New(slog.DiscardHandler)
	if log == nil {
		log = discard
	}
	l := &Link{config: config, log: log, trace: discard, used: make(chan struct{}, 1), turn: make(chan struct{}, 1)}
	if config.Trace {
		l.trace = log
	}
	l.patience = sender.NewPatience(config.t3(), config.busyWait(), log)
	l.open = l.dialServer
	if config.Port != "" {
		l.device = &line.Device{Path: config.Port, Baud: config.portBaud()}
		l.open = func(context.Context) (io.ReadWriteCloser, error) { return l.device.Open() }
	}
	return l, nil
}

// Window is 1: a terminal takes one page at a time.
func (l *Link) Window() int { return 1 }

// Send hands one page to the terminal, on the open call if there is one.
// Without Run, each page gets a call of its own.
func (l *Link) Send(ctx context.Context, page *bridge.Outbound) (bridge.Result, error) {
	blocks, err := l.blocks(page)
	if err != nil {
		return bridge.Result{}, err
	}
	if err := l.takeTurn(ctx); err != nil {
		return bridge.Result{}, classify(ctx, err)
	}
	defer l.endTurn(ctx)

	if err := l.redial.admit(page, l.health.fault); err != nil {
		return bridge.Result{}, classify(ctx, err)
	}
	reused := l.call.ready(ctx)
	accepted, err := l.page(ctx, blocks)
	if reused && callWasStale(err) {
		accepted, err = l.page(ctx, blocks)
	}
	if refusal, ok := errors.AsType[*sender.Refusal](err); ok && refusal.Code == 0 && !refusal.EndedCall {
		refusal.Permanent = page.Deferrals+1 >= cmp.Or(l.config.RejectTries, 10)
	}
	if err != nil {
		failure := classify(ctx, err)
		if failure.Class == bridge.LinkDown {
			l.health.record(err)
		}
		return bridge.Result{}, failure
	}
	l.call.remember(page.Token)
	l.redial.succeeded()
	return bridge.Result{Note: note(accepted)}, nil
}

func (l *Link) page(ctx context.Context, blocks []wire.Block) (sender.Acceptance, error) {
	if err := l.connect(ctx); err != nil {
		return sender.Acceptance{}, err
	}
	defer l.call.touch()
	return l.call.session.Page(ctx, blocks)
}

// Check logs on and off again. If a call is open, that is proof enough.
func (l *Link) Check(ctx context.Context) error {
	if err := l.takeTurn(ctx); err != nil {
		return err
	}
	defer l.endTurn(ctx)
	return l.connect(ctx)
}

func (l *Link) takeTurn(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case l.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// endTurn leaves the call to Run, so that a result never waits for a hang-up.
func (l *Link) endTurn(ctx context.Context) {
	if !l.running.Load() {
		l.hangUp(ctx)
		l.shutDown(ctx)
	}
	<-l.turn
	select {
	case l.used <- struct{}{}:
	default:
	}
}

func (l *Link) dialServer(ctx context.Context) (io.ReadWriteCloser, error) {
	timeout := 10 * time.Second
	if l.config.Dial == "" {
		timeout = l.config.DialTimeout.Or(timeout)
	}
	return line.DialTCP(ctx, l.config.Address, timeout)
}

// callWasStale reports whether a page was certainly not taken, for a reason
// that a fresh call may not share, such as a limit on pages to a call.
func callWasStale(err error) bool {
	if refusal, ok := errors.AsType[*sender.Refusal](err); ok {
		return refusal.EndedCall
	}
	return err != nil && !errors.Is(err, sender.ErrUnknown)
}

func classify(ctx context.Context, err error) *bridge.Error {
	refusal, refused := errors.AsType[*sender.Refusal](err)
	switch {
	case errors.Is(err, sender.ErrUnknown):
		return &bridge.Error{Class: bridge.Unknown, Text: "the paging terminal may or may not have the page", Err: err}
	case refused && refusal.Permanent:
		return &bridge.Error{Class: bridge.Permanent, Cause: causeOf(refusal.Code), Text: refusal.Error()}
	case refused:
		return &bridge.Error{Class: bridge.Temporary, Text: refusal.Error()}
	case ctx.Err() != nil:
		return &bridge.Error{Class: bridge.Temporary, Text: "the attempt was stopped before the page left", Err: ctx.Err()}
	default:
		return &bridge.Error{Class: bridge.LinkDown, Text: "the paging terminal cannot be reached", Err: err}
	}
}

func causeOf(code wire.Code) bridge.Cause {
	switch code {
	case wire.BadPagerID, wire.NoSubscriber:
		return bridge.UnknownRecipient
	case wire.TooLong, wire.TooLongForLimit:
		return bridge.TooLong
	case wire.ToneOnly, wire.NumericOnly:
		return bridge.Unsupported
	default:
		return bridge.Rejected
	}
}

func note(accepted sender.Acceptance) string {
	switch {
	case accepted.Truncated() && accepted.Limit > 0:
		return fmt.Sprintf("the terminal cut the text to %d characters", accepted.Limit)
	case accepted.Truncated():
		return "the terminal cut the text short"
	case accepted.Code == wire.Deferred:
		return "the terminal is holding the page for later"
	default:
		return ""
	}
}
