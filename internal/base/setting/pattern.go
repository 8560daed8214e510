package setting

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
