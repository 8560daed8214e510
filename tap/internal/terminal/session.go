// Package terminal plays the paging terminal's side of a TAP call. It knows
// nothing of the bridge: whole pages go to a function, whose code is the answer.
package terminal

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// What a terminal says. Each reply is one write with at most one line of text,
// as some senders read only once and others count lines.
const (
	prompt     = "ID=\r"
	accept     = string(rune(wire.ACK)) + "\r"
	resend     = string(rune(wire.NAK)) + "\r"
	reject     = string(rune(wire.RS)) + "\r"
	escape     = string(rune(wire.ESC))
	disconnect = escape + string(rune(wire.EOT)) + "\r"
	welcome    = "110 1.8\r" + accept + escape + "[p\r"
	// goOn has a line of text, without which some senders do not see the ACK.
	goOn = "211 block accepted\r" + accept
)

const (
	// lastWords is how long a page in hand has to be stored and answered at shutdown.
	lastWords = 2 * time.Second
	// guessDelay holds up the answer to a wrong password.
	guessDelay = time.Second
)

// ErrTurnedAway means that the sender was told that it may not send.
var ErrTurnedAway = errors.New("the sender was turned away")

// A Line is a [line.Line] that keeps the eighth bit.
type Line interface {
	Next(ctx context.Context, deadline time.Time) (byte, error)
	Write(ctx context.Context, data []byte) (started bool, err error)
	Resume()
	Ended() bool
}

// Options describe a terminal.
type Options struct {
	// Take answers a page. A successful code acknowledges it, one that faults
	// the logon ends the session, and any other rejects it.
	Take func(context.Context, Page) wire.Code
	// Password, if set, makes a logon compulsory and checks its password. It
	// returns zero for the right one.
	Password func(offered string) (refusal wire.Code)
	// Alive, if set, hears of each CR, ATI and logon, by which senders keep a line alive.
	Alive func()
	// NoChecksum takes blocks whose checksum is wrong or missing.
	NoChecksum bool
	// OddParity says that the eighth bit is never data.
	OddParity bool
	// T4 is the longest silence inside a block.
	T4 time.Duration
	// Log gets faults and Trace every exchange, both without text or passwords.
	Log, Trace *slog.Logger
}

type session struct {
	Options
	line     Line
	requests *reader
	loggedOn bool
	page     transaction
}

// Serve answers a sender until the line fails, the sender is turned away or
// ctx ends. A logoff does not end it: the next logon may come on the same line.
func Serve(ctx context.Context, l Line, options Options) error {
	answering, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() {
		_ = line.Pause(answering, lastWords) // cut short once Serve has returned
		cancel()
	})()

	s := &session{Options: options, line: l, requests: &reader{line: l, options: &options, oddParity: options.OddParity}}
	defer s.dropPage()
	for {
		r, err := s.requests.next(ctx)
		if err == nil {
			err = s.answer(answering, r)
		}
		if err != nil {
			return err
		}
	}
}

// TurnAway tells a sender that it may not send.
func TurnAway(ctx context.Context, l Line) error {
	_, err := l.Write(ctx, []byte(message(wire.BadPassword)+disconnect))
	return errors.Join(ErrTurnedAway, err)
}

func message(code wire.Code) string { return code.String() + "\r" }

func (s *session) answer(ctx context.Context, r request) error {
	switch r.kind {
	case textLine:
		if logon, ok := strings.CutPrefix(r.line, escape); ok {
			return s.logOn(ctx, logon)
		}
		s.answerLine(ctx, r.line)
	case goodBlock, hugeBlock:
		return s.answerBlock(ctx, r)
	case badBlock:
		s.askAgain(ctx, r.block, wire.BadChecksum)
	case stalled:
		s.askAgain(ctx, r.block, wire.InputTimeout)
	case endOfPages:
		s.logOff()
		s.say(ctx, "logoff", message(wire.Farewell)+disconnect)
	default:
		s.page.spoil(wire.UnexpectedInput)
	}
	return nil
}

func (s *session) answerLine(ctx context.Context, text string) {
	switch strings.ToUpper(strings.TrimSpace(text)) {
	case "":
		s.page.spoil(wire.UnexpectedInput)
		s.alive()
		s.say(ctx, "CR", prompt)
	case "BYE":
		s.logOff()
		s.say(ctx, "BYE", prompt)
	case "ATI":
		s.alive()
		s.say(ctx, "ATI", "OK\r") // a prompt would make the sender log on again
	case "M":
		s.say(ctx, "manual logon", message(wire.BadService)+disconnect)
	default:
		// It may be a field of a block that lost its STX, which gets one NAK at its end.
		s.Trace.Info("tap", "heard", "other text", "bytes", len(text))
	}
}

func (s *session) logOn(ctx context.Context, logon string) error {
	const serviceLength = len("PG1")
	if len(logon) < serviceLength || !strings.EqualFold(logon[:2], "PG") || logon[2] < '0' || logon[2] > '9' {
		// Noise can look like this, so the sender may not have started afresh.
		s.page.spoil(wire.UnexpectedInput)
		s.Log.Warn("a logon was not for the paging service, PG1")
		s.say(ctx, "malformed logon", prompt)
		return nil
	}
	s.logOff()
	var refusal wire.Code
	if s.Password != nil {
		refusal = s.Password(logon[serviceLength:])
	}
	if refusal != 0 {
		if err := line.Pause(ctx, guessDelay); err != nil {
			return err
		}
		s.say(ctx, "logon", message(refusal)+disconnect)
		return nil
	}
	s.loggedOn = true
	s.alive()
	s.say(ctx, "logon", welcome)
	return nil
}

func (s *session) alive() {
	if s.Alive != nil {
		s.Alive()
	}
}

func (s *session) logOff() {
	s.loggedOn = false
	s.dropPage()
}

func (s *session) dropPage() {
	if s.page.open {
		s.Log.Warn("the sender left a page unfinished, and it was not paged")
	}
	s.page = transaction{}
}

func (s *session) askAgain(ctx context.Context, damaged wire.Block, code wire.Code) {
	s.page.askedAgain(damaged)
	s.Log.Warn("a block was damaged, and asked for again", "code", code.String())
	s.say(ctx, "damaged block", message(code)+resend)
}

func (s *session) answerBlock(ctx context.Context, r request) error {
	if s.Password != nil && !s.loggedOn {
		s.Log.Warn("a page came without a logon, and the sender was asked for one")
		s.say(ctx, "block", prompt)
		return nil
	}
	if r.showedOddParity {
		s.Log.Warn(`the sender uses odd parity: set parity = "odd", or it may not understand our answers`)
	}
	if s.requests.writeErr != nil || s.line.Ended() {
		s.page.noteGapBefore(r.block)
	}
	s.page.add(r)
	if !r.block.Last() {
		s.say(ctx, "block", goOn)
		return nil
	}
	page, code := s.page.finish()
	if code == 0 {
		code = s.Take(ctx, page)
	} else {
		s.Log.Warn("page refused", "code", code.String())
	}
	switch {
	case code.Success():
		s.say(ctx, "last block", message(code)+accept)
	case code.Misconfigured():
		return TurnAway(ctx, s.line)
	default:
		s.say(ctx, "last block", message(code)+reject)
	}
	return nil
}

// say leaves a failure for the reader to report, after whatever has arrived: a
// script may write whole pages and hang up.
func (s *session) say(ctx context.Context, heard, reply string) {
	if s.requests.writeErr != nil {
		return
	}
	s.Trace.Info("tap", "heard", heard, "said", wire.Notation([]byte(reply)))
	started, err := s.line.Write(ctx, []byte(reply))
	if err != nil && !started {
		// Noise on an idle wire can look like XOFF, and no XON will follow it.
		s.line.Resume()
		_, err = s.line.Write(ctx, []byte(reply))
	}
	s.requests.writeErr = err
}
