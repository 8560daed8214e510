package smppgw

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
	"github.com/pagerbridge/pagerbridge/smppgw/internal/session"
)

// After a refused bind the wait doubles between these, so as not to get the account locked.
const firstRebind, lastRebind = time.Second, 30 * time.Second

var errUnbound = errors.New("not bound")

type deliverFunc = func(m *pdu.Message, err error, answer func(pdu.Status))

// A bind keeps one session open.
type bind struct {
	link    *Link
	command pdu.Command
	current atomic.Pointer[session.Session]
	// next is the attempt under way, or else the one to come.
	next atomic.Pointer[attempt]
}

// An attempt is one try at binding. A send on wanted starts it at once.
type attempt struct {
	wanted, done chan struct{}
	session      *session.Session
	err          error
}

func newAttempt() *attempt {
	return &attempt{wanted: make(chan struct{}, 1), done: make(chan struct{})}
}

func newBind(link *Link, command pdu.Command) *bind {
	b := &bind{link: link, command: command}
	b.next.Store(newAttempt())
	return b
}

func (b *bind) live() *session.Session {
	if s := b.current.Load(); s != nil && s.Err() == nil {
		return s
	}
	return nil
}

func (b *bind) connectTimeout() time.Duration {
	return b.link.config.ConnectTimeout.Or(10 * time.Second)
}

// await returns the session, cutting short any wait before the next attempt.
func (b *bind) await(ctx context.Context) (*session.Session, error) {
	a := b.next.Load() // first, or an attempt that succeeds just now could be missed
	if s := b.live(); s != nil {
		return s, nil
	}
	select {
	case a.wanted <- struct{}{}:
	default:
	}
	select {
	case <-a.done:
		if a.err != nil {
			return nil, fmt.Errorf("%w: %w", errUnbound, a.err)
		}
		return a.session, nil
	case <-time.After(b.connectTimeout() + 2*time.Second):
		return nil, fmt.Errorf("%w: the link is not running", errUnbound)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (b *bind) open(ctx context.Context, deliver deliverFunc) (*session.Session, error) {
	l, c := b.link, &b.link.config
	ctx, cancel := context.WithTimeout(ctx, b.connectTimeout())
	defer cancel()
	conn, err := l.connect(ctx)
	if err != nil {
		return nil, err
	}
	options := session.Options{
		Command: b.command,
		Login:   pdu.Bind{SystemID: c.SystemID, Password: string(c.Password), SystemType: c.SystemType, AddressRange: c.AddressRange},
		Window:  l.Window(), Pacer: l.pacer, Deliver: deliver,
		KeepAlive: c.KeepAlive.Or(30 * time.Second), Timeout: c.ResponseTimeout.Or(time.Minute),
	}
	if c.Trace {
		options.Trace = l.log
	}
	return session.Open(ctx, conn, options)
}

// keep binds, and binds again whenever the session ends, until ctx does.
func (b *bind) keep(ctx context.Context, deliver deliverFunc, setState func(error)) {
	var rebind time.Duration
	for ctx.Err() == nil {
		a := b.next.Load()
		a.session, a.err = b.open(ctx, deliver)
		b.current.Store(a.session)
		b.next.Store(newAttempt())
		if ctx.Err() == nil {
			setState(a.err)
		}
		close(a.done)

		wait := b.link.config.Reconnect.Or(500 * time.Millisecond)
		if _, refused := errors.AsType[*session.BindError](a.err); refused {
			rebind = min(max(2*rebind, firstRebind), lastRebind)
			wait = max(wait, rebind)
		}
		if a.err == nil {
			rebind = 0
			select {
			case <-a.session.Done():
				setState(a.session.Err())
			case <-ctx.Done():
			}
			a.session.Close()
		}
		select {
		case <-time.After(wait):
		case <-b.next.Load().wanted:
		case <-ctx.Done():
		}
	}
}
