package tap

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/tap/internal/sender"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// A circuit is one port or serial server, with its modem if it has one. It
// carries one call at a time.
type circuit struct {
	config LinkConfig
	log    *slog.Logger
	trace  *slog.Logger
	open   func(context.Context) (io.ReadWriteCloser, error)

	running atomic.Bool
	used    chan struct{} // tells run that there may be something to do
	turn    chan struct{} // a lock that can be waited for with a context

	// The rest belongs to whoever has the turn.
	device   *line.Device // nil for a serial server
	call     *call        // nil between calls
	health   health
	patience *sender.Patience
	redial   redial
	reporter bridge.Reporter // nil unless run runs
	// stillWanted, if set, is asked once the modem is ready to dial.
	stillWanted func() bool
}

func newCircuit(config LinkConfig, log *slog.Logger) *circuit {
	c := &circuit{config: config, log: log, trace: slog.New(slog.DiscardHandler), used: make(chan struct{}, 1), turn: make(chan struct{}, 1)}
	if config.Trace {
		c.trace = log
	}
	c.patience = sender.NewPatience(config.t3(), config.busyWait(), log)
	c.open = c.dialServer
	if config.Port != "" {
		c.device = &line.Device{Path: config.Port, Baud: config.portBaud()}
		c.open = func(context.Context) (io.ReadWriteCloser, error) { return c.device.Open() }
	}
	return c
}

func (c *circuit) send(ctx context.Context, page *bridge.Outbound, blocks []wire.Block) (bridge.Result, error) {
	if err := c.takeTurn(ctx); err != nil {
		return bridge.Result{}, classify(ctx, err)
	}
	defer c.endTurn(ctx)

	if err := c.redial.admit(page, c.health.fault); err != nil {
		return bridge.Result{}, classify(ctx, err)
	}
	reused := c.call.ready(ctx)
	accepted, err := c.page(ctx, blocks)
	if reused && callWasStale(err) {
		accepted, err = c.page(ctx, blocks)
	}
	if err != nil {
		return bridge.Result{}, c.notTaken(ctx, page, err)
	}
	return c.taken(page, accepted), nil
}

func (c *circuit) page(ctx context.Context, blocks []wire.Block) (sender.Acceptance, error) {
	if err := c.connect(ctx); err != nil {
		return sender.Acceptance{}, err
	}
	return c.call.page(ctx, blocks)
}

func (c *circuit) taken(page *bridge.Outbound, accepted sender.Acceptance) bridge.Result {
	c.call.remember(page.Token)
	c.redial.succeeded()
	return bridge.Result{Note: note(accepted)}
}

func (c *circuit) notTaken(ctx context.Context, page *bridge.Outbound, err error) *bridge.Error {
	if refusal, ok := errors.AsType[*sender.Refusal](err); ok && refusal.Code == 0 && !refusal.EndedCall {
		refusal.Permanent = page.Deferrals+1 >= cmp.Or(c.config.RejectTries, 10)
	}
	failure := classify(ctx, err)
	if failure.Class == bridge.LinkDown {
		c.health.record(err)
	}
	return failure
}

func (c *circuit) check(ctx context.Context) error {
	if err := c.takeTurn(ctx); err != nil {
		return err
	}
	defer c.endTurn(ctx)
	return c.connect(ctx)
}

func (c *circuit) takeTurn(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case c.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// endTurn leaves the call to run, so that a result never waits for a hang-up.
func (c *circuit) endTurn(ctx context.Context) {
	if !c.running.Load() {
		c.hangUp(ctx)
		c.shutDown(ctx)
	}
	<-c.turn
	c.wake()
}

func (c *circuit) wake() {
	select {
	case c.used <- struct{}{}:
	default:
	}
}

func (c *circuit) dialServer(ctx context.Context) (io.ReadWriteCloser, error) {
	timeout := 10 * time.Second
	if c.config.Dial == "" {
		timeout = c.config.DialTimeout.Or(timeout)
	}
	return line.DialTCP(ctx, c.config.Address, timeout)
}
