// Package report makes the reports from a store's totals. They hold no page text.
package report

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const monthLayout = "2006-01"

// A Request is a period as a person types it. An empty field sets no bound.
type Request struct {
	// Since and Until are written as in a search.
	Since, Until string
	// Month, such as "2026-03", stands for both.
	Month string
}

// A Period is what a report covers, in UTC. A zero time is no bound.
type Period struct {
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
}

// Period reads a request, and widens it to whole steps of the totals. Times are in
// now's zone, and a month is in the given one. The error names the field that is wrong.
func (r Request) Period(now time.Time, zone *time.Location) (Period, error) {
	if r.Month != "" {
		start, err := time.Parse(monthLayout, strings.TrimSpace(r.Month))
		switch {
		case err != nil || start.Year() < 1970 || start.Year() > 2200:
			return Period{}, fmt.Errorf(`month: %q is no month: write "2026-03"`, r.Month)
		case r.Since != "" || r.Until != "":
			return Period{}, errors.New("month: give a month, or since and until, but not both")
		}
		return Period{view.Midnight(start, zone).UTC(), view.Midnight(start.AddDate(0, 1, 0), zone).UTC()}, nil
	}
	filter, err := view.Search{Since: r.Since, Until: r.Until}.Filter(now)
	return Period{filter.Since.Truncate(storage.TotalsStep).UTC(), filter.Until.Add(storage.TotalsStep - 1).Truncate(storage.TotalsStep).UTC()}, err
}

// end is Until, or else later than any message.
func (p Period) end() time.Time {
	if p.Until.IsZero() {
		return time.Date(2262, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	return p.Until
}

// MonthStart returns the first moment of the month that is so many after a time's own, in its zone.
func MonthStart(at time.Time, months int) time.Time {
	return view.Midnight(time.Date(at.Year(), at.Month()+time.Month(months), 1, 0, 0, 0, 0, time.UTC), at.Location())
}

func read[T any](ctx context.Context, store storage.Store, from func(archive storage.Archive, now time.Time) (T, error)) (T, error) {
	return storage.Read(ctx, store, func(v storage.View) (none T, _ error) {
		archive, ok := v.(storage.Archive)
		if !ok {
			return none, errors.New("this store keeps no totals")
		}
		return from(archive, v.Now())
	})
}
