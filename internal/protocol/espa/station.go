package espa

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/line"
)

const (
	// silenceTime makes every station idle.
	silenceTime = 10 * time.Second
	// pollAnswerTime is short, so that a sender which has restarted is soon polled again.
	pollAnswerTime = 2 * time.Second
	// maxRepeats is how often a block that came garbled is sent again.
	maxRepeats = 2
)

// A state is our part in what is happening on the line.
type state int

const (
	idle      state = iota
	watching        // another station was polled, and may select us
	aside           // it selected a third
	selected        // it selected us, and has sent no block yet
	receiving       // it has sent one
	selecting       // we were polled, and have selected the sender
	sending         // we have sent it a block
)

// A station is the bridge's end of one line.
type station struct {
	config   *Config
	line     *line.Line
	scanner  scanner
	log      *slog.Logger
	receiver receiver
	statuses *statuses
	heard    func()

	state state
	// master is the station that was last polled.
	master  byte
	repeats int
	// until is when the state ends, if the far end says no more.
	until time.Time
	// out gathers what is to be sent, so that it leaves in one write.
	out []byte
}

func (s *station) run(ctx context.Context) error {
	for s.enter(idle); ctx.Err() == nil; {
		if err := s.step(ctx); err != nil {
			return err
		}
		if len(s.out) > 0 {
			if _, err := s.line.Write(ctx, s.out); err != nil {
				return err
			}
			s.out = nil
		}
	}
	return ctx.Err()
}

// step waits for a byte, for the state's time to run out, or for a block to be stored.
func (s *station) step(ctx context.Context) error {
	b, err := s.line.Next(s.receiver.wakes(ctx), s.until)
	switch {
	case err == nil:
		s.feed(ctx, b)
	case errors.Is(err, line.ErrTimeout):
		s.timeOut()
	case errors.Is(err, context.Canceled) && ctx.Err() == nil,
		s.line.Ended() && s.receiver.waiting: // a sender that has said all may still be listening
		s.out = append(s.out, s.receiver.answer()...)
		s.enter(s.state)
	default:
		return err
	}
	return nil
}

func (s *station) feed(ctx context.Context, b byte) {
	switch sig, whole := s.scanner.feed(b); {
	case whole:
		s.receiver.movedOn()
		s.hear(ctx, sig)
	case s.scanner.open && s.scanner.flaw != invalid:
		s.receiver.movedOn()
		s.until = time.Now().Add(silenceTime)
	case !time.Now().Before(s.until): // noise that never stops
		s.timeOut()
	}
}

// enter sends bytes, and starts a state.
func (s *station) enter(next state, say ...byte) {
	wait := silenceTime
	switch {
	case !s.config.Control:
	case next == idle:
		wait = s.config.pollEvery()
	case next == watching || next == selecting:
		wait = pollAnswerTime
	}
	s.state, s.until, s.out = next, time.Now().Add(wait), append(s.out, say...)
}

func (s *station) timeOut() {
	s.scanner.reset()
	s.receiver.movedOn()
	own, peer := s.config.stations()
	switch {
	case !s.config.Control:
		s.giveUp()
	case s.state != idle:
		s.giveUp(eot)
	case s.master != own && s.statuses.next() != nil: // by turns, so that no status holds up a call
		s.master = own
		s.enter(selecting, own, enq, peer, enq)
	default:
		s.master = peer
		s.enter(watching, peer, enq)
	}
}

// giveUp ends whatever is under way.
func (s *station) giveUp(say ...byte) {
	if s.state == selecting || s.state == sending {
		s.statuses.putOff()
	}
	s.receiver.endSelection()
	s.enter(idle, say...)
}

func (s *station) hear(ctx context.Context, sig signal) {
	switch sig.control {
	case eot:
		if s.config.Control && s.state != idle {
			s.heard()
		}
		s.giveUp()
	case enq:
		s.enquiry(sig.prefix)
	case soh:
		s.block(ctx, sig)
	case ack:
		s.acknowledged()
	case nak:
		s.refused(verdict([]byte{sig.prefix, nak}))
	}
}

// enquiry tells a poll from a selection, which differ only in what came before.
func (s *station) enquiry(address byte) {
	own, peer := s.config.stations()
	if address != own {
		if s.state == watching && address != s.master || s.state == aside && address != peer {
			s.enter(aside)
			return
		}
		s.giveUp()
		s.master = address
		s.enter(watching)
		return
	}
	s.heard()
	if s.state == watching || s.state == selected || s.config.LoneSelect || s.config.Control {
		s.receiver.endSelection()
		s.enter(selected, ack)
	} else if s.giveUp(); s.statuses.next() != nil {
		s.enter(selecting, peer, enq)
	} else {
		s.enter(idle, eot)
	}
}

func (s *station) block(ctx context.Context, sig signal) {
	switch {
	case s.state == aside:
		s.enter(aside)
	case sig.flaw != "":
		s.log.Warn("a block came garbled or too long, and was refused: if this goes on, check baud and parity")
		s.enter(receiving, []byte(sig.flaw)...)
	default:
		s.heard()
		s.enter(receiving, []byte(s.receiver.receive(ctx, sig.body))...)
	}
}

func (s *station) acknowledged() {
	switch s.state {
	case selecting:
		s.heard()
		s.repeats = 0
		s.enter(sending, s.statuses.next()...)
	case sending:
		s.statuses.done()
		s.enter(idle, eot)
	}
}

func (s *station) refused(why verdict) {
	switch {
	case s.state != selecting && s.state != sending:
	case s.state == sending && why == invalid:
		s.log.Warn("the sender does not understand a status: turn status off")
		s.statuses.done()
		s.enter(idle, eot)
	case s.state == sending && why != busy && s.repeats < maxRepeats:
		s.repeats++
		s.enter(sending, s.statuses.next()...)
	default:
		s.giveUp(eot)
	}
}
