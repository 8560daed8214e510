package fit

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/pagerbridge/pagerbridge/internal/base/visible"
)

// maxRule is what is left of a row of dashes or stars. It is not removed: on a
// monitor "---" is a missing reading, and "***" a red alarm.
const maxRule = 3

// maxMarks is what is left of any other row of symbols. A short one may say
// something, as "++++" and "--/--" do.
const maxMarks = 8

// row is symbols with nothing but spaces between them.
var row = regexp.MustCompile(`[\pP\pS](?:[ \x{FE0F}]*[\pP\pS]){15,}`)

// shortRow keeps each symbol that the row has, and its two ends, which may
// belong to the words beside it: the last could be a minus sign.
func shortRow(symbols string) string {
	all := []rune(symbols)
	kept, end := all[:maxMarks/2:maxMarks/2], string(all[len(all)-maxMarks/2:])
	seen := map[rune]bool{}
	for _, r := range string(kept) + end {
		seen[r] = true
	}
	for _, r := range all {
		if !seen[r] {
			kept, seen[r] = append(kept, r), true
		}
	}
	return string(kept) + end
}

// undecorated returns a text without pictures and frames, and with short rules.
// A symbol that has a spelling says something, and stays.
func undecorated(text string) string {
	const joiner = '\u200D'
	var previous rune
	var repeats int
	inPicture := false
	text = visible.Only(strings.Map(func(r rune) rune {
		if repeats++; r != previous {
			repeats = 1
		}
		// All that is joined to a picture is part of it, as ♀ is of a woman running.
		inPicture = isPicture(r) || inPicture && (visible.IsJoiner(r) || previous == joiner && unicode.Is(unicode.So, r))
		previous = r
		switch {
		case inPicture:
			return ' '
		case repeats > maxRule && strings.ContainsRune("-=_*~#.•·—", r):
			return -1
		}
		return r
	}, text))
	return row.ReplaceAllStringFunc(text, shortRow)
}

func isPicture(r rune) bool {
	for _, block := range [...]struct{ first, last rune }{
		{0x20E3, 0x20E3},   // the frame of a keycap
		{0x231A, 0x231B},   // watch and hourglass
		{0x23E9, 0x23FA},   // clocks and buttons
		{0x2500, 0x259F},   // frames and blocks
		{0x2600, 0x2775},   // symbols and dingbats, but not their digits
		{0x2B50, 0x2B55},   // stars
		{0x1F1E6, 0x1F1FF}, // flags
		{0x1F300, 0x1FAFF}, // emoji
	} {
		if r >= block.first && r <= block.last {
			return !visible.IsJoiner(r) && spellings[r] == ""
		}
	}
	return false
}
