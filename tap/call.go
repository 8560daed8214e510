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
)

const (
	// The two steps of a shutdown. With the closing of the line they fit in
	// the two seconds that the bridge allows.
	lastLogoff = 900 * time.Millisecond
	lastHangUp = 600 * time.Millisecond

	// rememberedPages bounds the list of suspects for a late rejection.
	rememberedPages = 100
)

var errNoLine = errors.New("no line")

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

func (c *call) touch() { c.lastUsed = time.Now() }

func (c *call) remember(token string) {
	c.accepted = append(c.accepted[max(0, len(c.accepted)-rememberedPages+1):], token)
}

// connect sees to it that a call is ready. After an error, what was set up is
// left for hangUp.
func (l *Link) connect(ctx context.Context) error {
	if l.call.ready(ctx) {
		return nil
	}
	l.hangUp(ctx)
	if err := ctx.Err(); err != nil {
		return err
	}
	err := l.placeCall(ctx)
	if ctx.Err() == nil {
		l.health.record(err)
	}
	if err == nil && !l.config.Persistent {
		l.redial.succeeded()
	}
	return err
}

func (l *Link) placeCall(ctx context.Context) error {
	opened, err := l.openLine(ctx)
	if err != nil {
		return err
	}
	l.call = &call{line: opened}
	defer l.call.touch()
	if l.config.Dial != "" {
		l.call.modem = &modem.Modem{Line: opened, Init: cmp.Or(l.config.ModemInit, "ATZ"), Trace: l.trace}
		if err := l.call.modem.Prepare(ctx); err != nil {
			return fmt.Errorf("modem init: %w", err)
		}
		err := l.call.modem.Dial(ctx, l.config.Dial, l.config.DialTimeout.Or(time.Minute))
		if l.redial.dialled(); err != nil {
			return fmt.Errorf("dial: %w", err)
		}
	}
	l.call.connected = time.Now()
	l.call.session = sender.New(opened, l.config.sessionOptions(l.patience, l.trace))
	return l.call.session.Logon(ctx)
}

func (l *Link) openLine(ctx context.Context) (*line.Line, error) {
	conn, err := l.open(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errNoLine, err)
	}
	return line.New(conn, l.config.lineOptions()), nil
}

// hangUp ends the call, if there is one. If ctx ends first, it leaves the
// remaining steps for the next hangUp or shutDown.
func (l *Link) hangUp(ctx context.Context) {
	if l.call == nil || ctx.Err() != nil {
		return
	}
	l.logOff(ctx)
	if l.call.modem != nil {
		if err := l.call.modem.HangUp(ctx); err != nil && ctx.Err() == nil {
			l.log.Warn("the modem did not confirm the hang-up", "error", err)
		}
	}
	if ctx.Err() == nil {
		l.call.line.Close()
		l.call = nil
	}
}

// shutDown ends the call in a hurry, even if ctx has ended, and lets go of the port.
func (l *Link) shutDown(ctx context.Context) {
	if l.call != nil {
		logoff, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastLogoff)
		defer cancel()
		l.logOff(logoff)
		if l.call.modem != nil {
			hangUp, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastHangUp)
			defer cancel()
			// There is time to drop DTR but not to escape. The terminal hangs up
			// after a logoff, and the next dial clears a call that is still up.
			_ = l.call.modem.HangUp(hangUp)
		}
		l.call.line.Close()
		l.call = nil
	}
	if l.device != nil {
		l.device.Release()
	}
}

func (l *Link) logOff(ctx context.Context) {
	if l.call.session == nil {
		return
	}
	if rejection := l.call.session.Logoff(ctx); rejection != nil && len(l.call.accepted) > 0 {
		l.reportLateRejection(ctx, rejection)
	}
	l.call.session = nil
}

// reportLateRejection deals with a terminal that takes a page back at logoff.
// It does not say which, so every page of the call fails: a false alarm is
// better than a lost page. Those of a persistent call may be days old, and are
// only marked.
func (l *Link) reportLateRejection(ctx context.Context, rejection error) {
	receipt := bridge.Receipt{State: bridge.Failed, Text: "at logoff the terminal rejected the page that it had accepted"}
	if pages := len(l.call.accepted); pages > 1 {
		receipt.Text = fmt.Sprintf("at logoff the terminal rejected one of %d pages that it had accepted, without saying which", pages)
		if l.config.Persistent {
			receipt.State = ""
		}
	}
	l.log.Error(receipt.Text, "cause", rejection.Error())
	if l.reporter == nil {
		return
	}
	for _, receipt.Token = range l.call.accepted {
		if err := l.reporter.Receipt(context.WithoutCancel(ctx), receipt); err != nil {
			l.log.Error("the rejection could not be recorded", "cause", err)
		}
	}
}
