package view

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// MaxLimit is the most messages that one search returns.
const MaxLimit = 1000

// A Search is a filter as a person types it. An empty field selects everything.
type Search struct {
	Recipient, Sender, Ref, State string
	// Since and Until are a time in RFC 3339; a date with or without a time of
	// day, taken as UTC; or a time ago, such as "90m" or "7d".
	Since, Until  string
	Before, Limit string
}

// States lists the states that a search can name.
func States() []bridge.State {
	return []bridge.State{bridge.Queued, bridge.Sent, bridge.Delivered, bridge.Read, bridge.Failed, bridge.Expired, bridge.Cancelled}
}

// Filter reads a search. The error names the field that is wrong.
func (s Search) Filter(now time.Time) (bridge.Filter, error) {
	state := bridge.State(strings.ToLower(strings.TrimSpace(s.State)))
	if state != "" && !slices.Contains(States(), state) {
		return bridge.Filter{}, fmt.Errorf("state: %q is none of %s", s.State, States())
	}
	since, sinceErr := parseTime("since", s.Since, now)
	until, untilErr := parseTime("until", s.Until, now)
	before, beforeErr := parseCount("before", s.Before)
	limit, limitErr := parseCount("limit", s.Limit)
	switch err := cmp.Or(sinceErr, untilErr, beforeErr, limitErr); {
	case err != nil:
		return bridge.Filter{}, err
	case limit > MaxLimit:
		return bridge.Filter{}, fmt.Errorf("limit: the most is %d", MaxLimit)
	case !until.IsZero() && until.Before(since):
		return bridge.Filter{}, fmt.Errorf("until: %q is earlier than since", s.Until)
	}
	return bridge.Filter{
		Recipient: strings.TrimSpace(s.Recipient), Sender: strings.TrimSpace(s.Sender), Ref: strings.TrimSpace(s.Ref),
		State: state, Since: since, Until: until, Before: bridge.ID(before), Limit: int(limit),
	}, nil
}

func parseCount(field, text string) (int64, error) {
	if text = strings.TrimSpace(text); text == "" {
		return 0, nil
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n < 1 {
		return 0, fmt.Errorf("%s: %q is not a whole number above zero", field, text)
	}
	return n, nil
}

func parseTime(field, text string, now time.Time) (time.Time, error) {
	if text = strings.TrimSpace(text); text == "" {
		return time.Time{}, nil
	}
	at, ok := readTime(text, now)
	if !ok {
		return time.Time{}, fmt.Errorf(`%s: %q is no time: write "2026-03-01 14:30" (UTC), RFC 3339, or a time ago such as "90m" or "7d"`, field, text)
	}
	// The store counts from 1970, in a number that ends in 2262.
	if at.Year() < 1970 || at.Year() > 2200 {
		return time.Time{}, fmt.Errorf("%s: %q is not between 1970 and 2200", field, text)
	}
	return at, nil
}

func readTime(text string, now time.Time) (time.Time, bool) {
	if ago, err := time.ParseDuration(text); err == nil {
		return now.Add(-ago), ago >= 0
	}
	if number, isDays := strings.CutSuffix(text, "d"); isDays {
		days, err := strconv.ParseUint(number, 10, 16)
		return now.UTC().AddDate(0, 0, -int(days)), err == nil
	}
	text = strings.Replace(strings.TrimSuffix(text, " UTC"), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if at, err := time.Parse(layout, text); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}
