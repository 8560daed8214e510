package page

import (
	"errors"
	"fmt"
)

// Class says what the dispatcher does about a link's error.
type Class int

const (
	// Temporary retries this page later; pages to other addresses go on. An
	// error that is no *Error counts as Temporary.
	Temporary Class = iota
	// Permanent fails this page on this link.
	Permanent
	// LinkDown means that the page certainly did not leave, and no other would.
	// The whole link waits, and the page keeps its place. With the Cause Rejected,
	// the far side answered no, perhaps to this page alone: others are then tried,
	// and it fails if it is refused again after one of them has passed.
	LinkDown
	// Unknown means that the page may have left. It is sent again, marked as a
	// possible duplicate.
	Unknown
)

// Error is a link's account of a failed Send. Neither Text nor Err may hold
// the page's text or a password.
type Error struct {
	Class Class
	// Cause, if set, refines a Permanent error for the sender's program. See also LinkDown.
	Cause Cause
	// Text says what happened in plain words, fit for the sender to read.
	Text string
	// Err is the detail, for the operator only.
	Err error
}

func (e *Error) Error() string {
	if e.Err == nil {
		return e.Text
	}
	return e.Text + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

// Classify gives an error of any type its class.
func Classify(err error) *Error {
	if classified, ok := errors.AsType[*Error](err); ok {
		return classified
	}
	return &Error{Class: Temporary, Text: "the link failed", Err: err}
}

// Cause is why a page was refused or failed, for inputs to turn into a code.
type Cause string

// The causes.
const (
	UnknownSender    Cause = "unknown sender"
	WrongPassword    Cause = "wrong password"
	SenderDisabled   Cause = "sender disabled"
	TooFast          Cause = "too fast"
	FarTooFast       Cause = "far too fast" // and again and again
	Backlog          Cause = "too many responses waiting"
	UnknownRecipient Cause = "unknown recipient"
	WrongCode        Cause = "wrong authorization code"
	OptedOut         Cause = "recipient opted out"
	TooLong          Cause = "too long"
	NoBinary         Cause = "binary not carried"
	Unsupported      Cause = "unsupported"
	Closed           Cause = "no further responses"
	AliasTaken       Cause = "alias taken"
	AliasDenied      Cause = "alias denied"
	EmptyPeriod      Cause = "deadline before start"
	TooFarAhead      Cause = "start too far ahead"
	AlreadyLate      Cause = "deadline already past"
	TimedOut         Cause = "timed out" // Config.ExpireAfter ran out
	MissedDeadline   Cause = "missed deadline"
	Rejected         Cause = "rejected"   // by the next hop
	CalledOff        Cause = "called off" // by an operator
)

// A Refusal is the bridge's no to a sender. Any other error from a Bridge is
// trouble with the store, and the sender should try again.
type Refusal struct {
	Cause Cause
	// Text is for the sender to read.
	Text string
}

func (r *Refusal) Error() string { return r.Text }

// Refuse returns a refusal with a formatted text.
func Refuse(cause Cause, format string, args ...any) *Refusal {
	return &Refusal{Cause: cause, Text: fmt.Sprintf(format, args...)}
}

// ErrNotFound means that an id, tracking number or token names no message.
var ErrNotFound = errors.New("no such message")
