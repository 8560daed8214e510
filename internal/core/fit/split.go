package fit

import (
	"fmt"
	"sort"
	"strings"
	"unicode"
	"unicode/utf8"
)

// longestWord is the most characters of a part that stay empty to keep a word
// in one piece, when room is short.
const longestWord = 24

// split lays a text out whole, if the device can take that much.
func (l Layout) split(text string) (parts []string, whole bool) {
	if l.Segments != nil {
		return []string{text}, l.Segments(text) <= l.MaxParts && (l.MaxLength == 0 || l.width(text) <= l.MaxLength*l.MaxParts)
	}
	if l.MaxLength == 0 || l.width(text) <= l.MaxLength {
		return []string{text}, true
	}
	number := partNumber(l.MaxParts, l.MaxParts)
	room := l.MaxLength - len(number)
	if room < len(number) || !carriesAll(number, l.Carries) {
		return nil, false
	}
	// Even a long word stays in one piece, if there are parts enough.
	for _, slack := range []int{room, longestWord} {
		parts = nil
		rest := text
		for rest != "" && len(parts) < l.MaxParts {
			var part string
			part, rest = l.take(rest, room, slack)
			parts = append(parts, part)
		}
		if rest == "" {
			for i := range parts {
				parts[i] = partNumber(i+1, len(parts)) + parts[i]
			}
			return parts, true
		}
	}
	return nil, false
}

func (l Layout) fits(text string) bool {
	_, whole := l.split(text)
	return whole
}

func partNumber(n, of int) string { return fmt.Sprintf("(%d/%d) ", n, of) }

// take returns as much of the text as fits the room, and the rest.
func (l Layout) take(text string, room, slack int) (part, rest string) {
	for i, r := range text {
		if room -= l.runeWidth(r); room < 0 {
			end := wordEnd(text, i, slack)
			if next, size := utf8.DecodeRuneInString(text[end:]); unicode.IsSpace(next) {
				return text[:end], text[end+size:]
			}
			return text[:end], text[end:]
		}
	}
	return text, ""
}

// wordEnd moves a break back to a space within slack characters. Where there is
// none it still keeps out of a number, since half a number reads as another.
func wordEnd(text string, at, slack int) int {
	_, size := utf8.DecodeRuneInString(text[at:])
	if space := strings.LastIndexFunc(text[:at+size], unicode.IsSpace); space > 0 && utf8.RuneCountInString(text[space:at]) <= slack {
		return space
	}
	const numeric = "0123456789.,"
	if before := len(strings.TrimRight(text[:at], numeric)); before > 0 && strings.IndexAny(text[at:], numeric) == 0 {
		return before
	}
	return at
}

// cut returns the longest start of the text that fits with the ending after
// it, or nil if none does.
func (l Layout) cut(text, ending string) []string {
	shortened := func(at int) string {
		for at > 0 && !utf8.RuneStart(text[at]) {
			at--
		}
		return text[:wordEnd(text, at, longestWord)] + ending
	}
	tooLong := sort.Search(len(text), func(at int) bool { return !l.fits(shortened(at)) })
	if tooLong == 0 || shortened(tooLong-1) == ending {
		return nil
	}
	parts, _ := l.split(shortened(tooLong - 1))
	return parts
}

func (l Layout) width(text string) int {
	width := 0
	for _, r := range text {
		width += l.runeWidth(r)
	}
	return width
}

func (l Layout) runeWidth(r rune) int {
	if l.Width == nil {
		return 1
	}
	return l.Width(r)
}
