package answer

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// A numbered is a reply that starts with a number.
type numbered struct {
	number int
	// rest is what follows, and setOff whether punctuation or a line break stands between.
	rest   string
	setOff bool
}

// numberFirst matches "1", "2." and "1 omw", but not "1.5 mg", "120/80", "1-on-1" or "1 - 2 min".
var numberFirst = regexp.MustCompile(`(?s)^(\d{1,9})(?:[.,:;!)]*|(\s*[.,:;!)–—]+\s*|\s+-+\s*|-+\s+|[ \t]*[\r\n]\s*|\s+)([^\d\s.,:;!)–—-].*))$`)

func parseNumber(text string) (n numbered, ok bool) {
	match := numberFirst.FindStringSubmatch(text)
	if match == nil {
		return n, false
	}
	n.number, _ = strconv.Atoi(match[1]) // nine digits always fit
	n.rest, n.setOff = match[3], strings.Trim(match[2], " \t") != ""
	return n, true
}

// LeadingNumber returns the number that a text starts with, if it could be a choice's.
func LeadingNumber(text string) (int, bool) {
	n, ok := parseNumber(text)
	return n.number, ok
}

// keepsPick judges the words after a choice's number. They must mean the same or, if
// remarks are allowed, be set off and not contradict it: "2 min away" picks nothing.
func (w Words) keepsPick(n numbered, choice page.Choice, verdict record.Verdict, remarks bool) bool {
	rest := tokens(n.rest)
	switch {
	case consistsOf(rest, append(filler(), tokens(choice.Label))):
		return true
	case w.isAcceptance(rest):
		return verdict == record.Accepts || verdict == record.Undecided && n.setOff && remarks
	case verdict == record.Refuses:
		startsWithYes := slices.ContainsFunc(w.acceptances, func(phrase []string) bool { return hasPrefix(rest, phrase) })
		return w.refuses(n.rest) || remarks && n.setOff && !startsWithYes
	}
	return remarks && n.setOff && !w.negative(n.rest)
}
