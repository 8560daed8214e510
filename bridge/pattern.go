package bridge

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// A Pattern matches text without regard to case: * stands for any run of
// characters and ? for one.
type Pattern string

// Match reports whether the pattern covers the whole text.
func (p Pattern) Match(text string) bool {
	pattern, text := strings.ToLower(string(p)), strings.ToLower(text)
	// On a mismatch only the last star needs to take more.
	var afterStar, starText string
	starred := false
	for text != "" {
		want, wantSize := utf8.DecodeRuneInString(pattern)
		got, gotSize := utf8.DecodeRuneInString(text)
		switch {
		case want == '*':
			pattern = pattern[1:]
			afterStar, starText, starred = pattern, text, true
		case wantSize > 0 && (want == '?' || want == got):
			pattern, text = pattern[wantSize:], text[gotSize:]
		case starred:
			_, size := utf8.DecodeRuneInString(starText)
			starText = starText[size:]
			pattern, text = afterStar, starText
		default:
			return false
		}
	}
	return strings.Trim(pattern, "*") == ""
}

// Patterns is a list of patterns, any of which may match.
type Patterns []Pattern

// Match reports whether any pattern covers the whole text.
func (ps Patterns) Match(text string) bool {
	return slices.ContainsFunc(ps, func(p Pattern) bool { return p.Match(text) })
}

// plainNumber strips a phone number of the punctuation people write in it, and
// leaves anything else alone. One dot is kept: it joins a pager's number and PIN.
func plainNumber(address string) string {
	if onlyDigits(address) {
		return address
	}
	rest := strings.TrimPrefix(address, "+")
	separators := " -()\u00a0\u2010\u2011\u2013"
	if strings.Count(rest, ".") > 1 {
		separators += "."
	}
	digits := strings.Map(func(r rune) rune {
		if strings.ContainsRune(separators, r) {
			return -1
		}
		return r
	}, rest)
	if digits == "" || !onlyDigits(digits) {
		return address
	}
	return digits
}

func onlyDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return true
}

// plain lets a pattern for phone numbers be written as the numbers are. One of
// stars and punctuation alone, such as "*-*", would then match everything.
func (p Pattern) plain() Pattern {
	asNumber := strings.NewReplacer("*", "0", "?", "0").Replace(string(p))
	if plainNumber(asNumber) == asNumber || !strings.ContainsAny(string(p), "+?0123456789") {
		return p
	}
	return Pattern(strings.Map(func(r rune) rune {
		if r == '*' || r == '?' || r >= '0' && r <= '9' {
			return r
		}
		return -1
	}, string(p)))
}
