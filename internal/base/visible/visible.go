// Package visible takes out of a text what shows nothing.
package visible

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxJoiners is how many invisible characters may belong to one visible one,
// as they do in the flag of Scotland.
const maxJoiners = 8

// Only removes the characters that show nothing, such as the padding that
// senders put after a mail's preview text. It keeps those that shape an emoji,
// the letters of another script, or text that runs from right to left.
func Only(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return IsInvisible(r) || IsBlank(r) }) {
		return text
	}
	rightToLeft := strings.ContainsFunc(text, func(r rune) bool { return unicode.In(r, unicode.Arabic, unicode.Hebrew) })
	joiners := 0 // how many more the last visible character may have
	return strings.Map(func(r rune) rune {
		switch {
		case IsBlank(r):
			joiners = 0
			return ' '
		case !IsInvisible(r):
			if joiners = 0; takesJoiners(r) {
				joiners = maxJoiners
			}
		case rightToLeft && unicode.Is(unicode.Bidi_Control, r):
		case joiners > 0 && IsJoiner(r):
			joiners--
		default:
			return -1
		}
		return r
	}, text)
}

// IsBlank is true of the letters and symbols that look like a space.
func IsBlank(r rune) bool { return r == '\u2800' || r == '\u3164' || r == '\uFFA0' }

// IsInvisible is true of a character that takes no room.
func IsInvisible(r rune) bool {
	return r >= utf8.RuneSelf && !unicode.Is(unicode.Prepended_Concatenation_Mark, r) &&
		(IsJoiner(r) || unicode.In(r, unicode.Cf, unicode.Other_Default_Ignorable_Code_Point))
}

// IsJoiner is true of what changes the look of the character before it.
func IsJoiner(r rune) bool {
	const firstTone, lastTone, firstTag, lastTag = 0x1F3FB, 0x1F3FF, 0xE0020, 0xE007F
	return unicode.In(r, unicode.Join_Control, unicode.Variation_Selector) || r >= firstTone && r <= lastTone || r >= firstTag && r <= lastTag
}

func takesJoiners(r rune) bool {
	return unicode.In(r, unicode.So, unicode.L, unicode.M) && !unicode.In(r, unicode.Latin, unicode.Greek, unicode.Cyrillic)
}
