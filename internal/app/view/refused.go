package view

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/refused"
)

const defaultRefusedLimit = 100

// A RefusedSearch selects refused submissions, as a person types it. Its times and
// its limit are written as in a Search.
type RefusedSearch struct {
	Input, Sender, Recipient, Since, Until, Limit string
}

// A RefusedQuery is such a search, read.
type RefusedQuery struct {
	filter refused.Filter
	limit  int
}

// Refused lists refused submissions, the latest first.
type Refused struct {
	Entries []refused.Entry `json:"refused"`
	// More is how many others match.
	More int `json:"more"`
}

// Query reads a search. The error names the field that is wrong.
func (s RefusedSearch) Query(now time.Time) (RefusedQuery, error) {
	f, err := Search{Sender: s.Sender, Recipient: s.Recipient, Since: s.Since, Until: s.Until, Limit: s.Limit}.Filter(now)
	filter := refused.Filter{Input: strings.TrimSpace(s.Input), Sender: f.Sender, Recipient: f.Recipient, Since: f.Since, Until: f.Until}
	return RefusedQuery{filter, cmp.Or(f.Limit, defaultRefusedLimit)}, err
}

// ReadRefused returns what a query selects.
func ReadRefused(ctx context.Context, store bridge.Store, query RefusedQuery) (Refused, error) {
	entries, err := refused.List(ctx, store, query.filter)
	listed := min(len(entries), query.limit)
	return Refused{entries[:listed], len(entries) - listed}, err
}
