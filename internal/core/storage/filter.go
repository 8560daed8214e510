package storage

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// A Filter selects messages. Its zero value selects the newest. The bridge checks
// Text, Account and Answer itself, so a Store may pass over them.
type Filter struct {
	// Recipient, Sender and Account match whole, without regard to case. The
	// recipient is the one that was addressed, or anybody who was paged.
	Recipient, Sender, Account string
	// Ref is a message's number, its tracking number, or its sender's own id.
	Ref string
	// Text is a piece of the page's text, in any letter case.
	Text string
	// State Failed also selects a message that failed to reach only some people.
	State  page.State
	Answer record.Answer
	// Since and Until bound the time of receipt.
	Since, Until time.Time
	// Before, if set, continues a search below that message.
	Before page.ID
	// Limit is 50 by default, and 1,000 at most.
	Limit int
}

// A Query is a Filter in the store's terms. Its Ref matches the sender's own
// id, or else the message with this ID.
type Query struct {
	Filter
	ID page.ID
}

// Unreached reports whether a leg has failed to bring somebody the page, and has not been retried.
func Unreached(leg record.Leg) bool {
	return leg.Response == 0 && !leg.Retried && (leg.State == page.Failed || leg.State == page.Expired)
}

// PartlyFailed reports whether a record holds a failure that its state does not tell of.
func PartlyFailed(r *record.Record) bool {
	state := r.State()
	return slices.ContainsFunc(r.Legs, func(leg record.Leg) bool { return Unreached(leg) && (r.Member != nil || leg.State != state) })
}
