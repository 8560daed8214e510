package record

import "time"

// An Alarm is how a page whose recipient has an escalation stands.
type Alarm struct {
	Answer Answer `json:"answer"`
	// By is who accepted or cleared it, and At when it got its Answer.
	By string    `json:"by,omitempty"`
	At time.Time `json:"at"`
	// Closed is set by an operator or the sender, whose word no reply undoes.
	Closed bool `json:"closed,omitempty"`

	// Step counts the escalations so far. The latest paged the recipient Paged,
	// with the legs from Wave on, who has Wait to answer and so has Until then.
	Step  int           `json:"step,omitempty"`
	Paged string        `json:"paged,omitempty"`
	Wave  int           `json:"wave,omitempty"`
	Wait  time.Duration `json:"wait,omitempty"`
	Until time.Time     `json:"until,omitzero"`
}

// Answer says whether somebody has taken an alarm.
type Answer string

// The answers.
const (
	Awaited    Answer = "awaited"
	Accepted   Answer = "accepted"   // by somebody who was paged, or by an operator
	Cleared    Answer = "cleared"    // by the sender, or by an operator's cancel
	Unanswered Answer = "unanswered" // a later acceptance still counts
)

// IsOpen reports whether an alarm, which may be nil, still wants somebody to take it.
func IsOpen(a *Alarm) bool { return a != nil && (a.Answer == Awaited || a.Answer == Unanswered) }

// OneWay reports whether a page went out only to devices that cannot reply.
func OneWay(head *Record) bool {
	t := head.tally()
	return t.OneWay > 0 && t.TwoWay == 0
}
