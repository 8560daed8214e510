package view

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

const (
	// MaxLimit is the most messages that one search returns.
	MaxLimit = 1000
	// maxText is in bytes.
	maxText = 1000
)

// A Search is a filter as a person types it. An empty field selects everything.
type Search struct {
	Text, Recipient, Sender, Account, Ref, State, Answer string
	// Since and Until are a time in RFC 3339; a date with or without a time of
	// day, in the zone of the present; or a time ago, such as "90m" or "7d".
	Since, Until  string
	Before, Limit string
}

// States lists the states that a search can name.
func States() []bridge.State {
	return []bridge.State{bridge.Queued, bridge.Sent, bridge.Delivered, bridge.Read, bridge.Failed, bridge.Expired, bridge.Cancelled}
}

// Answers lists the answers that a search can name.
func Answers() []bridge.Answer {
	return []bridge.Answer{record.Awaited, record.Accepted, record.Cleared, record.Unanswered}
}

// Fields names those that are filled in, and not their values, for the audit log.
func (s Search) Fields() string {
	var names []string
	for _, field := range [][2]string{
		{"text", s.Text}, {"recipient", s.Recipient}, {"sender", s.Sender}, {"account", s.Account}, {"id", s.Ref},
		{"state", s.State}, {"answer", s.Answer}, {"since", s.Since}, {"until", s.Until},
	} {
		if field[1] != "" {
			names = append(names, field[0])
		}
	}
	if names == nil {
		return ""
	}
	return "by " + strings.Join(names, ", ")
}

// Filter reads a search, with dates in now's zone. The error names the field that is wrong.
func (s Search) Filter(now time.Time) (bridge.Filter, error) {
	state, stateErr := parseWord("state", s.State, States())
	answer, answerErr := parseWord("answer", s.Answer, Answers())
	since, sinceErr := parseTime("since", s.Since, now)
	until, untilErr := parseTime("until", s.Until, now)
	before, beforeErr := parseCount("before", s.Before)
	limit, limitErr := parseCount("limit", s.Limit)
	switch err := cmp.Or(stateErr, answerErr, sinceErr, untilErr, beforeErr, limitErr); {
	case err != nil:
		return bridge.Filter{}, err
	case len(s.Text) > maxText:
		return bridge.Filter{}, fmt.Errorf("text: the most is %d bytes", maxText)
	case limit > MaxLimit:
		return bridge.Filter{}, fmt.Errorf("limit: the most is %d", MaxLimit)
	case !until.IsZero() && until.Before(since):
		return bridge.Filter{}, fmt.Errorf("until: %q is earlier than since", s.Until)
	}
	return bridge.Filter{
		Recipient: strings.TrimSpace(s.Recipient), Sender: strings.TrimSpace(s.Sender), Ref: strings.TrimSpace(s.Ref),
		Text: strings.TrimSpace(s.Text), Account: strings.TrimSpace(s.Account),
		State: state, Answer: answer, Since: since, Until: until, Before: bridge.ID(before), Limit: int(limit),
	}, nil
}

func parseWord[T ~string](field, text string, words []T) (T, error) {
	word := T(strings.ToLower(strings.TrimSpace(text)))
	if word != "" && !slices.Contains(words, word) {
		return "", fmt.Errorf("%s: %q is none of %s", field, text, words)
	}
	return word, nil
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
		return time.Time{}, fmt.Errorf(`%s: %q is no time: write "2026-03-01 14:30" (%s), RFC 3339, or a time ago such as "90m" or "7d"`, field, text, now.Location())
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
	zone := now.Location()
	if rest, inUTC := strings.CutSuffix(text, " UTC"); inUTC {
		text, zone = rest, time.UTC
	}
	if date, err := time.Parse(time.DateOnly, text); err == nil {
		return Midnight(date, zone), true
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04"} {
		if at, err := time.ParseInLocation(layout, strings.Replace(text, " ", "T", 1), zone); err == nil {
			return at, true
		}
	}
	return time.Time{}, false
}

// Midnight returns the first moment of a date in a zone, also where the clocks skip midnight.
func Midnight(date time.Time, zone *time.Location) time.Time {
	at := time.Date(date.Year(), date.Month(), date.Day(), 0, 0, 0, 0, zone)
	if at.Day() != date.Day() {
		_, at = at.ZoneBounds()
	}
	return at
}
