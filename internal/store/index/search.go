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
	// Count counts the messages that match a term, up to a limit.
	Count(term Term, limit int) (int, error)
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
	terms, err := indexesFor(catalog, query.Ref, conditions)
	if err != nil {
		return nil, err
	}
	return newest(catalog, selection, terms)
}

// newest makes a selection from several indexes.
func newest(catalog Catalog, selection Selection, terms []Term) (ids []page.ID, err error) {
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

// indexesFor returns terms that between them cover all that a search can match.
func indexesFor(catalog Catalog, ref string, conditions []condition) (terms []Term, err error) {
	if ref != "" {
		return []Term{{ByRef, ref}}, nil
	}
	if len(conditions) > 0 {
		return rarest(catalog, conditions)
	}
	// State by state, since in plain order of id most rows may be members'.
	states, err := catalog.States()
	for _, state := range states {
		if state != Member {
			terms = append(terms, Term{ByState, string(state)})
		}
	}
	return terms, err
}

// rarest returns the condition that selects the fewest rows, by counting the first of
// them. A planner has no statistics to do that with.
func rarest(catalog Catalog, conditions []condition) (condition, error) {
	if len(conditions) == 1 {
		return conditions[0], nil
	}
	best, fewest := conditions[0], 50_000
	for _, terms := range conditions {
		rows := 0
		for _, term := range terms {
			count, err := catalog.Count(term, fewest-rows)
			if err != nil {
				return nil, err
			}
			rows += count
		}
		if rows < fewest {
			best, fewest = terms, rows
		}
	}
	return best, nil
}
