package index

import (
	"cmp"
	"iter"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// The queue is ordered in lines: the deliveries for one address at one priority.
// Only the first of each line is a head, and only heads are indexed for sending.
// So finding work costs the same with a million pages waiting behind one busy
// pager as with none. A row being sent is a head too, wherever it stands.

// A Status says what a row is doing. The statements spell these as numbers, so
// that the planner can see them.
type Status int64

// The values of the status column.
const (
	Open    Status = 0
	Resting Status = 1
	Sending Status = 2
)

// A Line is the rows that leave one at a time.
type Line struct {
	Link, Name string
	// Rank is the priority negated, so that one ascending index orders all.
	Rank int64
}

// The range of Line.Rank. Good news yields to the pages of its priority.
const (
	FirstRank = -int64(page.High)
	LastRank  = -int64(page.Low - 1)
)

// A Place orders a row within its line.
type Place struct{ Arrival, Message, Delivery int64 }

// Compare returns a negative number if p leaves before the other.
func (p Place) Compare(other Place) int {
	return cmp.Or(cmp.Compare(p.Arrival, other.Arrival), cmp.Compare(p.Message, other.Message), cmp.Compare(p.Delivery, other.Delivery))
}

// Slot names the delivery at the place.
func (p Place) Slot() record.Slot {
	return record.Slot{Message: page.ID(p.Message), Delivery: int(p.Delivery)}
}

// A QueueRow is a queue entry as a table holds it. Line and Place are its key.
type QueueRow struct {
	Line   Line
	Place  Place
	Status Status
	Node   int64
}

// NewQueueRow returns the row for one of a record's entries.
func NewQueueRow(id page.ID, entry record.QueueEntry) QueueRow {
	row := QueueRow{
		Line:  Line{entry.Link, entry.Line, -int64(entry.Priority)},
		Place: Place{entry.Arrival.UnixNano(), int64(id), int64(entry.Delivery)},
		Node:  int64(entry.Node),
	}
	if entry.Node != 0 {
		row.Status = Sending
	} else if entry.Resting {
		row.Status = Resting
	}
	return row
}

// Entries returns entries with the keys of some rows, for a record that cannot say what it has.
func Entries(rows []QueueRow) (entries []record.QueueEntry) {
	for _, r := range rows {
		entries = append(entries, record.QueueEntry{
			Delivery: int(r.Place.Delivery), Link: r.Line.Link, Line: r.Line.Name,
			Priority: page.Priority(-r.Line.Rank), Arrival: time.Unix(0, r.Place.Arrival),
		})
	}
	return entries
}

// A Move is what happens to a row.
type Move int

// The moves that a store must make.
const (
	Join Move = iota
	Leave
	// Claim makes the row a head.
	Claim
	// Release ends a claim, after which the row is a head only if it is first.
	Release
	// Rest starts or ends the wait for a retry.
	Rest
)

// Moves yields what turns a record's rows from one list into another. Both lists
// are in order of delivery.
func Moves(id page.ID, before, after []record.QueueEntry) iter.Seq2[Move, QueueRow] {
	return func(yield func(Move, QueueRow) bool) {
		for more := true; more && len(before)+len(after) > 0; {
			switch {
			case len(after) == 0 || len(before) > 0 && before[0].Delivery < after[0].Delivery:
				more, before = yield(Leave, NewQueueRow(id, before[0])), before[1:]
			case len(before) == 0 || after[0].Delivery < before[0].Delivery:
				more, after = yield(Join, NewQueueRow(id, after[0])), after[1:]
			default:
				more = yieldChange(NewQueueRow(id, before[0]), NewQueueRow(id, after[0]), yield)
				before, after = before[1:], after[1:]
			}
		}
	}
}

func yieldChange(old, row QueueRow, yield func(Move, QueueRow) bool) (more bool) {
	switch {
	case row == old:
		return true
	case row.Line != old.Line || row.Place != old.Place:
		return yield(Leave, old) && yield(Join, row)
	case row.Status == Sending:
		return yield(Claim, row)
	case old.Status == Sending:
		return yield(Release, row)
	}
	return yield(Rest, row)
}
