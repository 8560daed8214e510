package tap

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/tap/internal/modem"
	"github.com/pagerbridge/pagerbridge/tap/internal/sender"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

const (
	// The two steps of a shutdown. With the closing of the line they fit in
	// the two seconds that the bridge allows.
	lastLogoff = 900 * time.Millisecond
	lastHangUp = 600 * time.Millisecond

	// rememberedPages bounds the list of suspects for a late rejection.
	rememberedPages = 100
)

var (
	errNoLine    = errors.New("no line")
	errNotWanted = errors.New("the call is no longer needed")
)

// A call is an open line and whatever has been set up on it.
type call struct {
	line      *line.Line
	modem     *modem.Modem    // nil without one
	session   *sender.Session // nil until the terminal is reached, and after logoff
	connected time.Time
	lastUsed  time.Time
	accepted  []string // the tokens of the pages that the terminal took
}

// ready reports whether there is a call that can take a page.
func (c *call) ready(ctx context.Context) bool {
	if c == nil || c.session == nil {
		return false
	}
	c.session.CatchUp(ctx)
	return c.session.Spent() == nil
}

func (c *call) page(ctx context.Context, blocks []wire.Block) (sender.Acceptance, error) {
	defer c.touch()
	return c.session.Page(ctx, blocks)
}

func (c *call) touch() { c.lastUsed = time.Now() }

func (c *call) remember(token string) {
	c.accepted = append(c.accepted[max(0, len(c.accepted)-rememberedPages+1):], token)
}

// connect sees to it that a call is ready. After an error, what was set up is
// left for hangUp.
func (c *circuit) connect(ctx context.Context) error {
	if c.call.ready(ctx) {
		return nil
	}
	c.hangUp(ctx)
	if err := ctx.Err(); err != nil {
		return err
	}
	err := c.placeCall(ctx)
	if ctx.Err() == nil && !errors.Is(err, errNotWanted) {
		c.health.record(err)
	}
	if err == nil && !c.config.Persistent {
		c.redial.succeeded()
	}
	return err
}

func (c *circuit) placeCall(ctx context.Context) error {
	opened, err := c.openLine(ctx)
	if err != nil {
		return err
	}
	c.call = &call{line: opened}
	defer c.call.touch()
	if c.config.Dial != "" {
		c.call.modem = &modem.Modem{Line: opened, Init: cmp.Or(c.config.ModemInit, "ATZ"), Trace: c.trace}
		if err := c.call.modem.Prepare(ctx); err != nil {
			return fmt.Errorf("modem init: %w", err)
		}
		if c.stillWanted != nil && !c.stillWanted() {
			c.call.modem = nil // there is nothing to hang up
			return errNotWanted
		}
		err := c.call.modem.Dial(ctx, c.config.Dial, c.config.DialTimeout.Or(time.Minute))
		if c.redial.dialled(); err != nil {
			return fmt.Errorf("dial: %w", err)
		}
	}
	c.call.connected = time.Now()
	c.call.session = sender.New(opened, c.config.sessionOptions(c.patience, c.trace))
	return c.call.session.Logon(ctx)
}

func (c *circuit) openLine(ctx context.Context) (*line.Line, error) {
	conn, err := c.open(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errNoLine, err)
	}
	return line.New(conn, c.config.lineOptions()), nil
}

// hangUp ends the call, if there is one. If ctx ends first, it leaves the
// remaining steps for the next hangUp or shutDown.
func (c *circuit) hangUp(ctx context.Context) {
	if c.call == nil || ctx.Err() != nil {
		return
	}
	c.logOff(ctx)
	if c.call.modem != nil {
		if err := c.call.modem.HangUp(ctx); err != nil && ctx.Err() == nil {
			c.log.Warn("the modem did not confirm the hang-up", "error", err)
		}
	}
	if ctx.Err() == nil {
		c.call.line.Close()
		c.call = nil
	}
}

// shutDown ends the call in a hurry, even if ctx has ended, and lets go of the port.
func (c *circuit) shutDown(ctx context.Context) {
	if c.call != nil {
		logoff, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastLogoff)
		defer cancel()
		c.logOff(logoff)
		if c.call.modem != nil {
			hangUp, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastHangUp)
			defer cancel()
			// There is time to drop DTR but not to escape. The terminal hangs up
			// after a logoff, and the next dial clears a call that is still up.
			_ = c.call.modem.HangUp(hangUp)
		}
		c.call.line.Close()
		c.call = nil
	}
	if c.device != nil {
		c.device.Release()
	}
}

func (c *circuit) logOff(ctx context.Context) {
	if c.call.session == nil {
		return
	}
	if rejection := c.call.session.Logoff(ctx); rejection != nil && len(c.call.accepted) > 0 {
		c.reportLateRejection(ctx, rejection)
	}
	c.call.session = nil
}

// reportLateRejection deals with a terminal that takes a page back at logoff.
// It does not say which, so every page of the call fails: a false alarm is
// better than a lost page. Those of a persistent call may be days old, and are
// only marked.
func (c *circuit) reportLateRejection(ctx context.Context, rejection error) {
	receipt := bridge.Receipt{State: bridge.Failed, Text: "at logoff the terminal rejected the page that it had accepted"}
	if pages := len(c.call.accepted); pages > 1 {
		receipt.Text = fmt.Sprintf("at logoff the terminal rejected one of %d pages that it had accepted, without saying which", pages)
		if c.config.Persistent {
			receipt.State = ""
		}
	}
	c.log.Error(receipt.Text, "cause", rejection.Error())
	if c.reporter == nil {
		return
	}
	for _, receipt.Token = range c.call.accepted {
		if err := c.reporter.Receipt(context.WithoutCancel(ctx), receipt); err != nil {
			c.log.Error("the rejection could not be recorded", "cause", err)
		}
	}
}
