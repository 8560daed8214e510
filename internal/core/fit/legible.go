package fit

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/internal/base/visible"
)

// illegible reports whether a device lost some of a text's letters, or all of
// its symbols, and shows no word of it. Numbers, single letters and links say
// too little to count: "????? ???? 3" is no alarm.
func (l Layout) illegible(text string, f Fitting) bool {
	if carriesAll(text, l.Carries) {
		return false
	}
	shown := map[string]bool{}
	for word := range strings.FieldsFuncSeq(strings.Join(f.Parts, " "), endsWord) {
		shown[word] = true
	}
	lost, hasWords := false, false
	for word := range strings.FieldsFuncSeq(link.ReplaceAllString(visible.Only(text), " "), endsWord) {
		spelled := respell(word, l.Carries)
		first, size := utf8.DecodeRuneInString(word)
		if shown[spelled] && unicode.IsLetter(first) && size < len(word) {
			return false
		}
		lost, hasWords = lost || strings.Contains(spelled, "?"), true
	}
	if !hasWords {
		return strings.Trim(l.spell(text, false), "? ") == "" && !carriesAll(Tidy(visible.Only(text), false), l.Carries)
	}
	return lost
}

func endsWord(r rune) bool { return !unicode.In(r, unicode.L, unicode.Nd, unicode.Mn, unicode.Mc) }
