package tap

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

const (
	// tendInterval is the longest that Run leaves the link alone.
	tendInterval = time.Second

	firstRetry = time.Second
	lastRetry  = 30 * time.Second
)

// health is what the latest attempt to reach the terminal showed.
type health struct {
	known   bool
	fault   error
	backoff time.Duration
	retryAt time.Time // before which Run makes no attempt of its own
}

func (h *health) record(fault error) {
	backoff := firstRetry
	if fault != nil && h.fault != nil {
		backoff = h.backoff
		if !time.Now().Before(h.retryAt) {
			backoff = min(2*backoff, lastRetry)
		}
	}
	*h = health{known: true, fault: fault, backoff: backoff, retryAt: time.Now().Add(backoff)}
}

func (c *circuit) run(ctx context.Context, reporter bridge.Reporter) {
	c.keep(ctx, reporter, c.tend, reporter.SetState)
}

// keep takes one step after another until ctx ends, and tells of each change in
// health. A step has the turn, and returns how long until the next is due.
func (c *circuit) keep(ctx context.Context, reporter bridge.Reporter, step func(context.Context) time.Duration, setState func(error)) {
	c.running.Store(true)
	c.turn <- struct{}{}
	c.reporter = reporter
	if c.device != nil {
		c.device.Reserve()
	}
	var reported health
	for ctx.Err() == nil {
		pause := step(ctx)
		current := c.health
		<-c.turn
		if current.known && (!reported.known || fmt.Sprint(current.fault) != fmt.Sprint(reported.fault)) {
			setState(current.fault)
			reported = current
		}
		select {
		case <-time.After(pause):
		case <-c.used:
		case <-ctx.Done():
		}
		c.turn <- struct{}{}
	}
	c.shutDown(ctx)
	c.health, c.reporter = health{}, nil
	c.running.Store(false)
	<-c.turn
}

// tend does what is due, and returns how long until more may be.
func (c *circuit) tend(ctx context.Context) time.Duration {
	if !c.call.ready(ctx) {
		c.hangUp(ctx)
		if !time.Now().Before(c.health.retryAt) && !c.redial.pausing() {
			c.probe(ctx)
		}
		if !c.call.ready(ctx) {
			c.hangUp(ctx)
			return tendInterval
		}
	}
	if c.config.Persistent {
		if time.Since(c.call.connected) >= lastingCall {
			c.redial.succeeded()
		}
		c.call.session.Resume(ctx)
		if time.Since(c.call.lastUsed) >= c.config.KeepAlive.Or(30*time.Second) {
			c.call.session.KeepAlive(ctx, c.config.KeepAliveText)
			c.call.touch()
		}
		return tendInterval
	}
	// The default is under the four seconds that a terminal waits for a page.
	if left := c.config.Linger.Or(2*time.Second) - time.Since(c.call.lastUsed); left > 0 {
		return min(left, tendInterval)
	}
	c.hangUp(ctx)
	return tendInterval
}

// probe tries the terminal with no page waiting. A phone call may cost money,
// so unless the call is to be persistent it only tries the way to a modem.
func (c *circuit) probe(ctx context.Context) {
	switch {
	case c.config.Persistent, c.config.Dial == "" && (!c.health.known || c.health.fault != nil):
		_ = c.connect(ctx) // health has the error
	case !c.health.known || errors.Is(c.health.fault, errNoLine):
		opened, err := c.openLine(ctx)
		if err == nil {
			opened.Close()
		}
		if ctx.Err() == nil {
			c.health.record(err)
		}
	}
}
