// Package index derives from a record the rows by which a store finds it again,
// and holds the searches that both engines make in the same way. It has no SQL.
package index

import (
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// Member is what a member's row has for a state, which keeps it out of searches.
const Member page.State = "member"

// Fixed holds the columns of a message that never change.
type Fixed struct {
	storage.Keys
	Received    int64
	Sender, Ref string
}

// FixedOf returns the columns of a new record. A member is found only by its id.
func FixedOf(r *record.Record, keys storage.Keys) Fixed {
	if r.Member != nil {
		return Fixed{Received: r.Received.UnixNano()}
	}
	origin := &r.Message.Origin
	return Fixed{Keys: keys, Received: r.Received.UnixNano(), Sender: strings.ToLower(origin.Sender), Ref: origin.Ref}
}

// A Timer says when a record next needs attention. The zero Timer is none.
type Timer struct {
	Urgency record.Urgency
	Due     int64
}

// IsSet reports whether there is a timer.
func (t Timer) IsSet() bool { return t.Due != 0 }

// Urgencies lists every urgency, for a query to look under each in turn.
func Urgencies() (all []int64) {
	for urgency := record.MostUrgent; urgency <= record.LeastUrgent; urgency++ {
		all = append(all, int64(urgency))
	}
	return all
}

// Rows holds the columns and rows that follow a record's changes.
type Rows struct {
	State page.State
	Timer Timer
	Queue []record.QueueEntry
	Refs  []record.Ref
	Tags  []Tag
	Share Share
}

// RowsOf returns those that a record calls for.
func RowsOf(r *record.Record) Rows {
	rows := Rows{State: r.State(), Queue: r.Queue(), Refs: r.Refs(), Tags: tagsOf(r), Share: shareOf(r)}
	if r.Member != nil {
		rows.State = Member
	}
	if due := r.Due(); !due.IsZero() {
		rows.Timer = Timer{Urgency: min(max(record.TimerUrgency(r), record.MostUrgent), record.LeastUrgent), Due: max(nanos(due), 1)}
	}
	return rows
}

// RefsNotIn returns the refs that another list lacks.
func RefsNotIn(refs, other []record.Ref) (rest []record.Ref) {
	if len(refs) == 0 || len(other) == 0 {
		return refs
	}
	comparableRef := func(ref record.Ref) record.Ref {
		ref.At = ref.At.UTC() // which also drops the monotonic reading
		return ref
	}
	known := make(map[record.Ref]bool, len(other))
	for _, ref := range other {
		known[comparableRef(ref)] = true
	}
	for _, ref := range refs {
		if !known[comparableRef(ref)] {
			rest = append(rest, ref)
		}
	}
	return rest
}
