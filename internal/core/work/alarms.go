package work

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const (
	// UrgentFor is how long an unanswered alarm calls for an operator's attention.
	UrgentFor = time.Hour
	// ListedFor is how long it stays among the open ones.
	ListedFor = 24 * time.Hour
	// mostCounted is where each count of alarms stops.
	mostCounted = 1000
)

// Alarms sums up those that nobody has taken.
type Alarms struct {
	Awaited int
	// Unanswered counts those that became so within ListedFor. Urgent counts the
	// ones among them that somebody could have answered, within UrgentFor.
	Unanswered, Urgent int
	// IDs lists the urgent, then the awaited, then the rest, each newest first.
	IDs []page.ID
}

// OpenAlarms reads only their listings, and no record.
func OpenAlarms(v storage.View) (Alarms, error) {
	var urgent, awaited, rest []page.ID
	for _, space := range []string{record.AwaitedSpace, record.UnansweredSpace, record.OneWaySpace} {
		notes, err := v.Notes(space, "", mostCounted)
		if err != nil {
			return Alarms{}, err
		}
		for _, note := range notes {
			switch id, at := record.Listed(note.Key); {
			case space == record.AwaitedSpace:
				awaited = append(awaited, id)
			case space == record.UnansweredSpace && v.Now().Sub(at) < UrgentFor:
				urgent = append(urgent, id)
			case v.Now().Sub(at) < ListedFor:
				rest = append(rest, id)
			}
		}
	}
	return Alarms{Awaited: len(awaited), Unanswered: len(urgent) + len(rest), Urgent: len(urgent), IDs: slices.Concat(urgent, awaited, rest)}, nil
}
