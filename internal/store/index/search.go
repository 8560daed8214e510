package index

import (
	"math"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A Column is one of the messages' that has an index.
type Column string

// The columns that a search can start from.
const (
	ByRecipient Column = "recipient"
	BySender    Column = "sender"
	ByState     Column = "state"
	// ByRef also finds the message whose id is Selection.ID.
	ByRef Column = "ref"
	// ByTag finds a message by its rows' tags. It heeds only a Selection's ids and limit.
	ByTag Column = "tag"
)

// A Term wants a column to have a value.
type Term struct {
	Column Column
	Value  string
}

// A condition is met by the messages that match any of its terms.
type condition []Term

// A Selection is one pass over one index.
type Selection struct {
	Index Term
	ID    page.ID
	// Each of these must match too, unless it is empty.
	Recipient, Sender, State string
	// The lower bounds are included, and the upper ones are not.
	Since, Until int64
	From, Below  page.ID
	Limit        int
}

// A Catalog is an engine's indexes of messages.
type Catalog interface {
	Stamps
	// States returns the values that the state column has.
	States() ([]page.State, error)
	// Select returns the newest that match, and never a Member.
	Select(Selection) ([]page.ID, error)
}

// Search returns the ids of the messages whose columns match a query, newest first.
func Search(catalog Catalog, query storage.Query) ([]page.ID, error) {
	selection, err := bound(catalog, query)
	if err != nil || query.State == Member {
		return nil, err
	}
	conditions := slices.DeleteFunc([]condition{{{ByRecipient, query.Recipient}}, {{BySender, query.Sender}}, {{ByState, string(query.State)}}},
		func(c condition) bool { return c[0].Value == "" })
	if conditions, err = covering(catalog, query.Ref, conditions); err != nil {
		return nil, err
	}
	best := conditions[0]
	if len(conditions) > 1 {
		if best, _, err = sparsest(catalog, selection.unfiltered(largestStep), conditions); err != nil {
			return nil, err
		}
	}
	return newest(catalog, selection, best)
}

// unfiltered returns a selection that costs no more than its limit.
func (s Selection) unfiltered(limit int) Selection {
	s.Recipient, s.Sender, s.State, s.Limit = "", "", "", limit
	return s
}

// newest makes a selection from several indexes.
func newest(catalog Catalog, selection Selection, terms condition) (ids []page.ID, err error) {
	for _, selection.Index = range terms {
		found, err := catalog.Select(selection)
		if err != nil {
			return nil, err
		}
		ids = append(ids, found...)
	}
	slices.Sort(ids)
	slices.Reverse(ids)
	ids = slices.Compact(ids)
	return ids[:min(len(ids), selection.Limit)], nil
}

// clockSlack allows for ids that are not quite in order of time, as from several nodes.
const clockSlack = 2 * time.Second

// bound turns a query's times into a range of ids.
func bound(stamps Stamps, query storage.Query) (s Selection, err error) {
	s = Selection{
		ID: query.ID, Recipient: query.Recipient, Sender: query.Sender, State: string(query.State),
		Since: math.MinInt64, Until: math.MaxInt64, Below: math.MaxInt64, Limit: query.Limit,
	}
	if !query.Since.IsZero() {
		s.Since = nanos(query.Since)
		s.From, err = firstSince(stamps, query.Since.Add(-clockSlack))
	}
	if !query.Until.IsZero() && err == nil {
		s.Until = nanos(query.Until)
		s.Below, err = firstSince(stamps, query.Until.Add(clockSlack))
	}
	if query.Before > 0 {
		s.Below = min(s.Below, query.Before)
	}
	return s, err
}

// covering returns conditions that each cover all that a search can match, and at least one.
func covering(catalog Catalog, ref string, conditions []condition) ([]condition, error) {
	if ref != "" {
		return []condition{{{ByRef, ref}}}, nil
	}
	if len(conditions) > 0 {
		return conditions, nil
	}
	// State by state, since in plain order of id most rows may be members'.
	var anyState condition
	states, err := catalog.States()
	for _, state := range states {
		if state != Member {
			anyState = append(anyState, Term{ByState, string(state)})
		}
	}
	return []condition{anyState}, err
}

// sparsest makes a selection for each condition, and returns the one that gets
// furthest back. A planner has no statistics to choose with.
func sparsest(catalog Catalog, selection Selection, conditions []condition) (best condition, bestIDs []page.ID, err error) {
	for _, c := range conditions {
		ids, err := newest(catalog, selection, c)
		if err != nil || len(ids) == 0 || len(ids) < selection.Limit {
			return c, ids, err
		}
		if bestIDs == nil || ids[len(ids)-1] < bestIDs[len(bestIDs)-1] {
			best, bestIDs = c, ids
		}
	}
	return best, bestIDs, nil
}
