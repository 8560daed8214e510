package sender

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// ErrUnknown marks a page that the terminal may or may not have taken.
var ErrUnknown = errors.New("the page was sent but not acknowledged")

var (
	errLoggedOut = errors.New("the terminal keeps asking for a logon")
	errMuddled   = errors.New("the terminal's answer contradicts itself")
)

// An Acceptance is the terminal's word that it took a page.
type Acceptance struct {
	Code  wire.Code // 0 if it gave none
	Limit int       // the length at which it cut the text, if it said
}

// Truncated reports whether the terminal said that it cut the text.
func (a Acceptance) Truncated() bool {
	return a.Code == wire.Truncated || a.Code == wire.TruncatedAtLimit
}

// A Refusal is the terminal's word that it did not take a page.
type Refusal struct {
	Code      wire.Code // 0 if it gave none
	Limit     int       // its length limit, if it said
	Permanent bool      // the same page would be refused again
	EndedCall bool      // it refused by ending the call, perhaps through no fault of the page
}

func (r *Refusal) Error() string {
	text := "the terminal refused the page: "
	if r.EndedCall {
		text = "the terminal ended the call without taking the page: "
	}
	text += describe(r.Code)
	if r.Limit > 0 {
		text += fmt.Sprintf(" (its limit is %d)", r.Limit)
	}
	return text
}

// Page sends one transaction. The error is a *Refusal, or wraps ErrUnknown,
// or else is a fault of the call that left the page untaken.
func (s *Session) Page(ctx context.Context, blocks []wire.Block) (Acceptance, error) {
	for range s.options.N2 + 1 {
		s.Resume(ctx)
		accepted, err := s.transact(ctx, blocks)
		if !errors.Is(err, errLoggedOut) {
			return accepted, err
		}
		s.loggedOn = false
	}
	return Acceptance{}, s.spend(errLoggedOut)
}

func (s *Session) transact(ctx context.Context, blocks []wire.Block) (Acceptance, error) {
	var accepted Acceptance
	for _, block := range blocks {
		answer, err := s.sendBlock(ctx, block)
		if err != nil {
			return Acceptance{}, err
		}
		if answer.code.Success() && !accepted.Truncated() {
			accepted = Acceptance{Code: answer.code, Limit: answer.limit}
		}
	}
	s.options.T3.pageTaken()
	return accepted, nil
}

// sendBlock repeats a block only when told to. The specification also allows
// it after silence, but blocks have no numbers: if it was the ACK that got
// lost, the terminal would page twice or repeat a stretch of the text.
func (s *Session) sendBlock(ctx context.Context, block wire.Block) (reply, error) {
	for range s.options.N2 + 1 {
		answer, err := s.exchange(ctx, block)
		if err != nil {
			return answer, err
		}
		if answer.ending != wire.Resend || answer.code.Permanent() {
			return answer, s.judge(answer, block)
		}
	}
	return reply{}, s.spend(&Refusal{Code: wire.TooManyResends})
}

func (s *Session) exchange(ctx context.Context, block wire.Block) (reply, error) {
	s.CatchUp(ctx)
	if s.spent != nil {
		return reply{}, s.spent
	}
	if !s.loggedOn { // the rest of a page must not be taken for the start of one
		return reply{}, errLoggedOut
	}
	data := block.Bytes()
	shown := fmt.Sprintf("<STX>(%d bytes)%s", len(block.Information), wire.Notation([]byte{block.Terminator}))
	if started, err := s.write(ctx, data, shown); err != nil {
		if started {
			err = s.unanswered(block, err)
		}
		return reply{}, err
	}
	// A write returns long before a modem or serial server has passed it on.
	answer, err := s.awaitAnswer(ctx, time.Now().Add(line.TransmitTime(len(data), s.options.Baud)))
	if err == nil {
		// Noise from a dying call can hold any byte, so a bare ending that
		// the carrier does not outlive counts for nothing.
		err = s.settle(ctx, &answer)
	}
	if err != nil && answer.code.Permanent() {
		return answer, s.spend(&Refusal{Code: answer.code, Limit: answer.limit, Permanent: true})
	}
	if err != nil {
		return answer, s.unanswered(block, err)
	}
	return answer, nil
}

// unanswered ends the call, since a late answer could pass for the next block's.
func (s *Session) unanswered(block wire.Block, cause error) error {
	_ = s.spend(cause)
	if block.Last() {
		return fmt.Errorf("%w: %w", ErrUnknown, cause)
	}
	return fmt.Errorf("in the middle of a page: %w", cause)
}

// judge returns nil if the block was taken. Where code and ending disagree it
// believes the one that does not claim success.
func (s *Session) judge(answer reply, block wire.Block) error {
	code, ending := answer.code, answer.ending
	switch {
	case answer.muddled || ending == wire.GoAhead:
		return s.unanswered(block, errMuddled)
	case ending == wire.Accept && (!code.Failure() || code == wire.BadFormat):
		return nil
	case ending == wire.Disconnect && code.Success() && block.Last():
		return nil
	case answer.claimed && !code.Permanent() && block.Last():
		return s.unanswered(block, errMuddled)
	case code.Misconfigured():
		return s.spend(fmt.Errorf("logon refused: %s", code))
	case ending == wire.Prompt && !code.Permanent():
		return errLoggedOut
	}
	refusal := &Refusal{Limit: answer.limit}
	if code.Failure() {
		refusal.Code = code
	}
	refusal.Permanent = code.Permanent() || code == wire.BadFormat && ending == wire.Reject
	refusal.EndedCall = s.spent != nil && !refusal.Permanent && (ending == wire.Disconnect || code == 0)
	if ending != wire.Reject { // only RS leaves both sides ready for another page
		return s.spend(refusal)
	}
	return refusal
}
