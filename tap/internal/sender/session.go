// Package sender plays TAP's entry device: it logs on to a paging terminal
// over an open line, hands it pages, and logs off.
package sender

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// Options are a terminal's dialect and timers. None has a default here.
type Options struct {
	Service    string // what follows ESC in the logon, as in PG1
	Password   string
	SkipLogon  bool // unless the terminal prompts for one
	SkipLogoff bool

	T1, T2   time.Duration // as the specification names them
	T3       *Patience
	N1, N2   int
	BusyWait time.Duration // the longest wait for a terminal that says it is working
	Baud     int           // the slowest stretch of the way, for timing only

	// Trace is told what crosses the line, without passwords or text.
	Trace *slog.Logger
}

// A Session is one call to a terminal. One goroutine at a time may use it.
type Session struct {
	line    *line.Line
	options Options

	scanner  wire.Scanner
	pending  []wire.Token
	received int // bytes, to tell a dead line from a garbled one

	loggedOn bool
	spent    error // why the call can take no more pages
	hungUp   bool  // there is nobody left to log off from
}

// New starts a session on a line that reaches a terminal.
func New(l *line.Line, options Options) *Session {
	return &Session{line: l, options: options}
}

// Spent returns why the call can take no more pages, or nil if it can.
func (s *Session) Spent() error { return s.spent }

// spend records the first reason to end the call, and returns err.
func (s *Session) spend(err error) error {
	if s.spent == nil {
		s.spent = err
	}
	return err
}

// Logon wakes the terminal and logs on.
func (s *Session) Logon(ctx context.Context) error {
	if s.options.SkipLogon {
		s.loggedOn = true
		return nil
	}
	if err := s.awaitPrompt(ctx); err != nil {
		return s.spend(err)
	}
	return s.answerPrompt(ctx)
}

func (s *Session) awaitPrompt(ctx context.Context) error {
	for try := range s.options.N1 + 1 {
		wake := "\r"
		if try == s.options.N1 {
			// A wired terminal may be in a session that was never closed.
			wake = logoff + wake
		}
		if err := s.send(ctx, wake, wake); err != nil {
			return err
		}
		deadline := time.Now().Add(s.options.T1)
		for {
			token, err := s.next(ctx, deadline)
			if errors.Is(err, line.ErrTimeout) {
				break
			}
			if err != nil {
				return err
			}
			if token.Kind == wire.Prompt || token.Kind == wire.Mention {
				s.spent, s.hungUp = nil, false // all that was about an earlier call
				s.scanner.Flush()
				return nil
			}
		}
	}
	s.hungUp = true
	if s.received > 0 {
		return fmt.Errorf("no ID= prompt among the %d bytes received: check baud and parity", s.received)
	}
	return errors.New("no ID= prompt: the terminal is silent")
}

func (s *Session) answerPrompt(ctx context.Context) error {
	logon := string(rune(wire.ESC)) + s.options.Service
	shown := logon
	if s.options.Password != "" {
		shown += "(password)"
	}
	for range s.options.N2 + 1 {
		if err := s.send(ctx, logon+s.options.Password+"\r", shown+"\r"); err != nil {
			return err
		}
		answer, err := s.awaitAnswer(ctx, time.Now())
		acknowledged := err == nil && answer.ending == wire.Accept && !answer.code.Failure()
		if acknowledged {
			answer, err = s.awaitGoAhead(ctx)
		} else if err == nil {
			err = s.settle(ctx, &answer)
		}
		switch {
		case answer.code.Misconfigured():
			return s.spend(fmt.Errorf("logon refused: %s", answer.code))
		case answer.ending == wire.GoAhead:
			s.loggedOn = true
			return nil
		case err != nil && acknowledged:
			return s.spend(fmt.Errorf("logon accepted, but no go-ahead: %w", err))
		case err != nil:
			return s.spend(fmt.Errorf("logon: %w", err))
		case answer.ending != wire.Resend && answer.ending != wire.Prompt:
			return s.spend(fmt.Errorf("logon refused: %s", describe(answer.code)))
		}
	}
	return s.spend(fmt.Errorf("logon refused %d times", s.options.N2+1))
}

// awaitGoAhead passes over repeats of the logon's ACK.
func (s *Session) awaitGoAhead(ctx context.Context) (reply, error) {
	for start := time.Now(); ; {
		answer, err := s.awaitAnswer(ctx, start)
		if err != nil || answer.ending != wire.Accept {
			return answer, err
		}
	}
}

// Resume logs on again if the terminal has asked for that between pages.
// Spent tells of a failure.
func (s *Session) Resume(ctx context.Context) {
	s.CatchUp(ctx)
	if s.spent == nil && !s.loggedOn {
		_ = s.answerPrompt(ctx)
	}
}

// overhear takes a token that answers no block.
func (s *Session) overhear(token wire.Token) {
	if token.Kind == wire.Prompt {
		s.loggedOn = false
	}
}

// KeepAlive shows an idle terminal that we are still here, logging on again
// if it asks. It sits out any answer, which must not pass for a page's.
func (s *Session) KeepAlive(ctx context.Context, text string) {
	if s.send(ctx, text+"\r", text+"\r") != nil {
		return
	}
	for deadline := time.Now().Add(s.options.T2); s.spent == nil; {
		token, err := s.next(ctx, deadline)
		if err != nil {
			break
		}
		s.overhear(token)
	}
	s.Resume(ctx)
}

const logoff = string(rune(wire.EOT)) + "\r"

// Logoff ends the session. It reports a late rejection: the terminal's word
// that it dropped some page it had accepted, without saying which.
func (s *Session) Logoff(ctx context.Context) (lateRejection *Refusal) {
	if s.hungUp || s.options.SkipLogoff && s.spent == nil {
		return nil
	}
	s.CatchUp(ctx)
	s.line.Resume()
	if sent := !s.hungUp && s.send(ctx, logoff, logoff) == nil; !sent {
		return nil
	}
	// Some terminals just hang up or say nothing, so no error from here on is
	// a fault. The wait is short because the next page may be behind it.
	deadline := time.Now().Add(s.options.T1)
	for {
		answer, err := s.await(ctx, time.Until(deadline))
		if answer.ending == wire.Reject {
			lateRejection = &Refusal{Code: answer.code}
		}
		if err != nil || answer.ending == wire.Disconnect || answer.ending == wire.Prompt {
			return lateRejection
		}
	}
}

func (s *Session) send(ctx context.Context, text, shown string) error {
	_, err := s.write(ctx, []byte(text), wire.Notation([]byte(shown)))
	return err
}

func (s *Session) write(ctx context.Context, data []byte, shown string) (started bool, err error) {
	s.options.Trace.Info("wire", "sent", shown)
	if started, err = s.line.Write(ctx, data); err != nil {
		return started, s.spend(err)
	}
	return started, nil
}
