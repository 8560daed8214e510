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

// Run looks after the link between pages until ctx ends. It hangs up idle
// calls, keeps a persistent one alive, and tries the terminal at the start and
// for as long as it is down.
func (l *Link) Run(ctx context.Context, reporter bridge.Reporter) {
	l.running.Store(true)
	l.turn <- struct{}{}
	l.reporter = reporter
	if l.device != nil {
		l.device.Reserve()
	}
	var reported health
	for ctx.Err() == nil {
		pause := l.tend(ctx)
		current := l.health
		<-l.turn
		if current.known && (!reported.known || fmt.Sprint(current.fault) != fmt.Sprint(reported.fault)) {
			reporter.SetState(current.fault)
			reported = current
		}
		select {
		case <-time.After(pause):
		case <-l.used:
		case <-ctx.Done():
		}
		l.turn <- struct{}{}
	}
	l.shutDown(ctx)
	l.health, l.reporter = health{}, nil
	l.running.Store(false)
	<-l.turn
}

// tend does what is due, and returns how long until more may be.
func (l *Link) tend(ctx context.Context) time.Duration {
	if !l.call.ready(ctx) {
		l.hangUp(ctx)
		if !time.Now().Before(l.health.retryAt) && !l.redial.pausing() {
			l.probe(ctx)
		}
		if !l.call.ready(ctx) {
			l.hangUp(ctx)
			return tendInterval
		}
	}
	if l.config.Persistent {
		if time.Since(l.call.connected) >= lastingCall {
			l.redial.succeeded()
		}
		l.call.session.Resume(ctx)
		if time.Since(l.call.lastUsed) >= l.config.KeepAlive.Or(30*time.Second) {
			l.call.session.KeepAlive(ctx, l.config.KeepAliveText)
			l.call.touch()
		}
		return tendInterval
	}
	// The default is under the four seconds that a terminal waits for a page.
	if left := l.config.Linger.Or(2*time.Second) - time.Since(l.call.lastUsed); left > 0 {
		return min(left, tendInterval)
	}
	l.hangUp(ctx)
	return tendInterval
}

// probe tries the terminal with no page waiting. A phone call may cost money,
// so unless the call is to be persistent it only tries the way to a modem.
func (l *Link) probe(ctx context.Context) {
	switch {
	case l.config.Persistent, l.config.Dial == "" && (!l.health.known || l.health.fault != nil):
		_ = l.connect(ctx) // health has the error
	case !l.health.known || errors.Is(l.health.fault, errNoLine):
		opened, err := l.openLine(ctx)
		if err == nil {
			opened.Close()
		}
		if ctx.Err() == nil {
			l.health.record(err)
		}
	}
}
