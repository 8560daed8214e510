package sender

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/tap/internal/modem"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// quietTime is the silence after which a terminal has finished speaking. It
// is three characters at 300 baud.
const quietTime = 100 * time.Millisecond

var (
	errCarrierLost  = errors.New("the modem lost the carrier")
	errDisconnected = errors.New("the terminal ended the call")
)

// A reply is what the terminal said to one logon or block.
type reply struct {
	ending  wire.Kind
	code    wire.Code // the last code that passed judgement
	limit   int       // the length limit that came with code, if any
	claimed bool      // some code said that the page was taken
	muddled bool      // a second ending contradicted the first
}

func (r *reply) note(text wire.Token) {
	if !text.Code.Success() && !text.Code.Failure() || text.Code.EndsCall() {
		return
	}
	r.code, r.limit = text.Code, 0
	r.claimed = r.claimed || r.code.Success()
	if words := strings.Fields(text.Text); r.code.StatesLimit() && len(words) > 1 {
		r.limit, _ = strconv.Atoi(words[1]) // 0 if the terminal left it out
	}
}

// explained reports whether a code came before the ending and agrees with it.
func (r *reply) explained() bool {
	if r.ending == wire.Accept {
		return r.code.Success()
	}
	return r.code.Failure()
}

// awaitAnswer is await for t3, which runs from the given moment.
func (s *Session) awaitAnswer(ctx context.Context, from time.Time) (reply, error) {
	patience := s.options.T3
	answer, err := s.await(ctx, time.Until(from.Add(patience.wait)))
	if errors.Is(err, line.ErrTimeout) && answer.code == 0 {
		return answer, patience.ranOut(err, time.Since(from))
	}
	patience.answeredAfter(time.Since(from))
	return answer, err
}

// await reads up to a reply's ending. With an error, the reply holds what
// was said until then.
func (s *Session) await(ctx context.Context, patience time.Duration) (reply, error) {
	var r reply
	deadline := time.Now().Add(patience)
	latest := time.Now().Add(max(patience, s.options.BusyWait))
	// ID= is a prompt only if nothing follows: it may be a line of text, or
	// the answer to a surplus wake-up CR.
	var promptStands time.Time
	for {
		until := deadline
		if !promptStands.IsZero() {
			until = promptStands
		}
		token, err := s.next(ctx, until)
		if errors.Is(err, line.ErrTimeout) && !promptStands.IsZero() {
			r.ending = wire.Prompt
			return r, nil
		}
		if err != nil {
			return r, err
		}
		switch token.Kind {
		case wire.Prompt:
			if promptStands.IsZero() {
				promptStands = earlier(time.Now().Add(s.options.T2), latest)
			}
		case wire.Mention:
		case wire.Text:
			r.note(token)
			if token.Code != 0 || strings.HasPrefix(token.Text, "ID=") {
				promptStands = time.Time{}
			}
			if token.Code.Success() { // the ACK waits for room in the terminal's buffer
				deadline = latest
			} else if token.Code == wire.Working && !r.claimed {
				deadline = earlier(time.Now().Add(patience), latest)
			}
		default:
			r.ending = token.Kind
			return r, nil
		}
	}
}

// settle reads the text that some terminals put after the ending, so that it
// goes to this reply and not to the next.
func (s *Session) settle(ctx context.Context, r *reply) error {
	latest := time.Now().Add(s.options.T3.t3)
	for !r.explained() && r.ending != wire.Prompt { // a prompt has already been waited out
		before := s.received
		token, err := s.next(ctx, earlier(time.Now().Add(quietTime), latest))
		if errors.Is(err, line.ErrTimeout) && s.received > before {
			continue
		}
		if err != nil {
			for _, unended := range s.scanner.Flush() {
				r.note(unended)
			}
			if errors.Is(err, errCarrierLost) {
				return err
			}
			return nil
		}
		r.note(token)
		r.muddled = r.muddled || r.ending == wire.Accept && (token.Kind == wire.Reject || token.Kind == wire.Resend)
		s.overhear(token)
	}
	return nil
}

// CatchUp takes what has arrived unasked, so that it answers nothing we send next.
func (s *Session) CatchUp(ctx context.Context) {
	for range s.line.Unread() + 1 { // one more shows whether the line has closed
		if s.receive(ctx, time.Now()) != nil {
			break
		}
	}
	s.pending = append(s.pending, s.scanner.Flush()...)
	for len(s.pending) > 0 {
		token, _ := s.take() // Spent has the error
		s.overhear(token)
	}
}

func (s *Session) next(ctx context.Context, deadline time.Time) (wire.Token, error) {
	for len(s.pending) == 0 {
		if !time.Now().Before(deadline) {
			return wire.Token{}, line.ErrTimeout
		}
		if err := s.receive(ctx, deadline); err != nil {
			return wire.Token{}, err
		}
	}
	return s.take()
}

func (s *Session) receive(ctx context.Context, deadline time.Time) error {
	b, err := s.line.Next(ctx, deadline)
	switch {
	case err == nil:
		s.received++
		s.pending = append(s.pending, s.scanner.Scan(b)...)
	case !errors.Is(err, line.ErrTimeout) && ctx.Err() == nil:
		s.hungUp = true
		return s.spend(err)
	}
	return err
}

// take returns the first pending token, and acts on those that end the call
// wherever they turn up.
func (s *Session) take() (wire.Token, error) {
	token := s.pending[0]
	s.pending = s.pending[1:]
	result, _ := modem.ParseResult(token.Text)
	if result == modem.NoCarrier {
		s.options.Trace.Info("wire", "received", string(result))
		s.hungUp = true
		return token, s.spend(errCarrierLost)
	}
	s.options.Trace.Info("wire", "received", masked(token))
	if token.Kind == wire.Disconnect {
		s.hungUp = true
		_ = s.spend(errDisconnected)
	} else if token.Code.EndsCall() {
		_ = s.spend(fmt.Errorf("%w: %s", errDisconnected, token.Code))
	}
	return token, nil
}

// masked leaves out the terminal's words, which may echo a page or a password.
func masked(token wire.Token) string {
	switch token.Kind {
	case wire.Prompt, wire.Mention:
		return "ID="
	case wire.GoAhead:
		return "<ESC>[p"
	case wire.Accept:
		return "<ACK>"
	case wire.Resend:
		return "<NAK>"
	case wire.Reject:
		return "<RS>"
	case wire.Disconnect:
		return "<ESC><EOT>"
	}
	if token.Code != 0 {
		return token.Code.String()
	}
	return fmt.Sprintf("(%d characters)", len(token.Text))
}

func describe(code wire.Code) string {
	if code == 0 {
		return "no reason given"
	}
	return code.String()
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}
