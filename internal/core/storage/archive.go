package storage

import (
	"iter"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// An Archive is the View of one of the store's own engines, which keep more
// indexes than the released contract asks for, and totals.
type Archive interface {
	// Candidates yields, newest first, the heads of all messages that match a query,
	// and perhaps others. Each step costs the same however large the store is.
	Candidates(query Query) iter.Seq2[*record.Record, error]
	// Totals adds up the messages received between two multiples of TotalsStep,
	// erased ones included. It reads one consistent state, and is in no order.
	Totals(report Report, since, until time.Time) ([]Total, error)
	// FirstTotal is when the totals start, or zero if there are none.
	FirstTotal() (time.Time, error)
}

// TotalsStep is the shortest span that has totals. Every time zone's midnight is a multiple of it.
const TotalsStep = 15 * time.Minute

// A Report is a way to add messages up.
type Report string

// The reports.
const (
	// Usage counts pages by account. The outcome is OutcomeFailed or empty.
	Usage Report = "usage"
	// Answers counts alarms by recipient. The outcome is a record.Answer.
	Answers Report = "answers"
)

// OutcomeFailed is that of a page which failed or expired for everybody.
const OutcomeFailed = "failed"

// A Heading is what the messages of one total have in common.
type Heading struct {
	Name, Outcome string
	// Seconds is how long an accepted alarm waited.
	Seconds int64
}

// A Total counts the messages under a heading, and the parts that were sent of them.
type Total struct {
	Heading
	Messages, Parts int64
}

// Candidates is the method of Archive, for any View. A store of a program's own
// decides by itself which recipients and states match.
func Candidates(v View, query Query) iter.Seq2[*record.Record, error] {
	if archive, ok := v.(Archive); ok {
		return archive.Candidates(query)
	}
	return func(yield func(*record.Record, error) bool) {
		for {
			rows, err := v.Search(query)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, row := range rows {
				if query.Before = row.ID; row.Member == nil && !yield(row, nil) {
					return
				}
			}
			if len(rows) < query.Limit {
				return
			}
		}
	}
}
