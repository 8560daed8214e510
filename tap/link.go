package tap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/tap/internal/sender"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// A Link sends pages to one paging terminal. It implements [bridge.Link] and [bridge.Pool].
type Link struct {
	config LinkConfig
	route  route
}

// A route is the way to the terminal: one circuit, or a pool of them.
type route interface {
	send(ctx context.Context, page *bridge.Outbound, blocks []wire.Block) (bridge.Result, error)
	check(ctx context.Context) error
	run(ctx context.Context, reporter bridge.Reporter)
}

var (
	_ bridge.Link = (*Link)(nil)
	_ bridge.Pool = (*Link)(nil)
)

// NewLink checks the configuration and returns a link. It does no I/O, so a
// missing port is not an error here. A nil log discards.
func NewLink(config LinkConfig, log *slog.Logger) (*Link, error) {
	if err := mistakes.Join(config.Validate()); err != nil {
		return nil, err
	}
	log = cmp.Or(log, slog.New(slog.DiscardHandler))
	if len(config.Lines) > 0 {
		return &Link{config: config, route: newPool(config, log)}, nil
	}
	return &Link{config: config, route: newCircuit(config, log)}, nil
}

// Window is one page for each line that works, and at least 1.
func (l *Link) Window() int {
	if p, ok := l.route.(*pool); ok {
		return p.window()
	}
	return 1
}

// Lines says how each of the configured Lines is doing.
func (l *Link) Lines() []bridge.LineStatus {
	if p, ok := l.route.(*pool); ok {
		return p.statuses()
	}
	return nil
}

// Send hands one page to the terminal, on an open call if there is one. A link
// with Lines needs Run. On any other, without Run, each page gets a call of its own.
func (l *Link) Send(ctx context.Context, page *bridge.Outbound) (bridge.Result, error) {
	blocks, err := l.blocks(page)
	if err != nil {
		return bridge.Result{}, err
	}
	return l.route.send(ctx, page, blocks)
}

// Check logs on and off again, on every line. If a call is open, that is proof enough.
func (l *Link) Check(ctx context.Context) error { return l.route.check(ctx) }

// Run looks after the link between pages until ctx ends. It hangs up idle
// calls, keeps a persistent one alive, and tries the terminal at the start and
// for as long as it is down.
func (l *Link) Run(ctx context.Context, reporter bridge.Reporter) { l.route.run(ctx, reporter) }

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
