// Package session keeps one SMPP connection: the bind, the window of open
// requests, keepalives and the unbind. It knows nothing of pages.
package session

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/smppgw/internal/pdu"
)

// Options are a session's settings. All but Trace are required.
type Options struct {
	Command pdu.Command
	Login   pdu.Bind
	// Window is the most submit_sm that may await a response.
	Window             int
	KeepAlive, Timeout time.Duration
	Pacer              *Pacer
	// Deliver takes each message from the SMSC, or the reason that it cannot be
	// read. It must not block, and must see that answer is called once.
	Deliver func(m *pdu.Message, err error, answer func(pdu.Status))
	// Trace, if set, logs each PDU's header.
	Trace *slog.Logger
}

// A Response is the SMSC's answer to a request.
type Response struct {
	Status pdu.Status
	ID     string
}

// A BindError is the SMSC's refusal of a bind.
type BindError struct{ Status pdu.Status }

func (e *BindError) Error() string { return "the SMSC refused the bind: " + e.Status.String() }

// ErrUnanswered marks the error of a request that may have reached the SMSC.
// After any other error, it did not.
var ErrUnanswered = errors.New("no response")

var errClosed = errors.New("the link is closing")

// A Session is a bound connection. Its methods are safe for concurrent use.
type Session struct {
	options Options
	conn    net.Conn
	slots   chan struct{}
	wake    chan struct{}
	done    chan struct{}
	running sync.WaitGroup

	mu       sync.Mutex
	out      []byte
	open     map[uint32]request
	sequence uint32
	heardAt  time.Time
	// overdue counts the submit_sm that have timed out since one was answered.
	overdue int
	err     error
}

// A request awaits its response.
type request struct {
	command pdu.Command
	sentAt  time.Time
	outcome chan outcome
}

type outcome struct {
	Response
	err error
}

// Open binds on a connection, which it then owns. The caller must Close the session.
func Open(ctx context.Context, conn net.Conn, options Options) (*Session, error) {
	s := &Session{
		options: options, conn: conn, open: map[uint32]request{},
		slots: make(chan struct{}, options.Window), wake: make(chan struct{}, 1), done: make(chan struct{}),
	}
	s.running.Go(s.read)
	s.running.Go(s.write)
	response, err := s.call(ctx, options.Command, options.Login.Append(nil))
	if err != nil {
		err = fmt.Errorf("binding: %w", err)
	} else if response.Status != pdu.OK {
		err = &BindError{response.Status}
	}
	if err != nil {
		s.end(err)
		s.running.Wait()
		return nil, err
	}
	s.running.Go(s.watch)
	return s, nil
}

// Submit sends a submit_sm once the window and the pacer allow. If ctx ends
// first, the request keeps its place in the window until it is answered.
func (s *Session) Submit(ctx context.Context, body []byte, place Place) (Response, error) {
	select {
	case s.slots <- struct{}{}:
	default:
		select {
		case s.slots <- struct{}{}:
		case <-s.done:
			return Response{}, s.Err()
		case <-ctx.Done():
			return Response{}, ctx.Err()
		}
	}
	if err := s.options.Pacer.wait(ctx, place); err != nil {
		<-s.slots
		return Response{}, err
	}
	return s.call(ctx, pdu.SubmitSM, body)
}

// Ping sends an enquire_link. Any response, even a refusal, shows life.
func (s *Session) Ping(ctx context.Context) error {
	_, err := s.call(ctx, pdu.EnquireLink, nil)
	return err
}

func (s *Session) call(ctx context.Context, command pdu.Command, body []byte) (Response, error) {
	answered := make(chan outcome, 1)
	s.mu.Lock()
	err := s.err
	if err == nil {
		s.ask(command, body, answered)
	}
	s.mu.Unlock()
	if err != nil {
		return Response{}, err
	}
	select {
	case o := <-answered:
		return o.Response, o.err
	case <-ctx.Done():
		return Response{}, fmt.Errorf("%w: %w", ErrUnanswered, ctx.Err())
	}
}

// ask queues a request. The caller holds mu.
func (s *Session) ask(command pdu.Command, body []byte, answered chan outcome) {
	s.sequence = s.sequence%math.MaxInt32 + 1
	s.open[s.sequence] = request{command: command, sentAt: time.Now(), outcome: answered}
	s.queue(pdu.PDU{Command: command, Sequence: s.sequence, Body: body})
}

// settle closes an open request. The caller holds mu.
func (s *Session) settle(sequence uint32, o outcome) {
	r := s.open[sequence]
	delete(s.open, sequence)
	if r.command == pdu.SubmitSM {
		<-s.slots
		if s.overdue++; o.err == nil {
			s.overdue = 0
		}
	}
	if r.outcome != nil {
		r.outcome <- o
	}
}

// Done is closed when the session has ended.
func (s *Session) Done() <-chan struct{} { return s.done }

// Err returns why the session ended, or nil.
func (s *Session) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// farewell bounds each of the three steps of closing: open requests, the
// unbind, and the last write.
const farewell = 500 * time.Millisecond

// end fails the open requests, and has the writer send what is queued and hang up.
func (s *Session) end(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return
	}
	s.err = err
	for sequence := range s.open {
		s.settle(sequence, outcome{err: fmt.Errorf("%w: %w", ErrUnanswered, err)})
	}
	_ = s.conn.SetWriteDeadline(time.Now().Add(farewell)) // fails only if it is closed already
	close(s.done)
}

// Close lets open requests finish, unbinds and hangs up, within two seconds.
func (s *Session) Close() {
	patience := time.After(farewell)
drain:
	for range cap(s.slots) {
		select {
		case s.slots <- struct{}{}:
		case <-s.done:
			break drain
		case <-patience:
			break drain
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), farewell)
	defer cancel()
	_, _ = s.call(ctx, pdu.Unbind, nil) // we hang up whatever the answer
	s.end(errClosed)
	s.running.Wait()
}

// watch serves every time limit from one timer, so that a request needs none.
func (s *Session) watch() {
	for {
		wait, err := s.patrol(time.Now())
		if err != nil {
			s.end(err)
		}
		select {
		case <-time.After(wait):
		case <-s.done:
			return
		}
	}
}

// maxOverdue ends a session that shows life but takes no messages: a new one may.
const maxOverdue = 2

// patrol gives up on overdue requests, and sends a keepalive if one is due.
func (s *Session) patrol(now time.Time) (wait time.Duration, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	timeout := s.options.Timeout
	wait = min(timeout, s.options.KeepAlive)
	enquiring := false
	for sequence, r := range s.open {
		switch left := r.sentAt.Add(timeout).Sub(now); {
		case left > 0:
			wait, enquiring = min(wait, left), enquiring || r.command == pdu.EnquireLink
		case r.command == pdu.EnquireLink:
			return wait, fmt.Errorf("the SMSC did not answer a keepalive in %v", timeout)
		default:
			s.settle(sequence, outcome{err: fmt.Errorf("%w in %v", ErrUnanswered, timeout)})
		}
	}
	if s.overdue >= maxOverdue {
		return wait, fmt.Errorf("the SMSC did not answer %d messages in a row in %v", s.overdue, timeout)
	}
	if left := s.heardAt.Add(s.options.KeepAlive).Sub(now); left > 0 {
		wait = min(wait, left)
	} else if !enquiring && s.err == nil {
		s.ask(pdu.EnquireLink, nil, nil)
	}
	return wait, nil
}
