package fit

import (
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/visible"
)

// shorten fits a text that is too long as it is spelled. What says least gives
// way first, and each step is taken only if the one before was not enough. The
// result has no parts if nothing that is allowed makes the text fit.
func (l Layout) shorten(d Draft, text, call, menu string) Fitting {
	if !carriesAll(cutMark, l.Carries) {
		return Fitting{} // a numeric pager is never sent a changed number
	}
	source := d.Text
	without := func(remove func(string) string) {
		if less := remove(source); less != source && strings.TrimSpace(less) != "" {
			source, text = less, l.spell(less, d.Preformatted)
		}
	}
	for _, step := range []func(){
		func() { without(visible.Only) },
		func() { without(undecorated) },
		func() { text, menu = l.narrow(text, d.Preformatted), l.narrow(menu, true) },
		func() { text = Tidy(text, d.Preformatted && d.NoCut) },
	} {
		step()
		if parts, whole := l.split(text + call + menu); whole {
			return Fitting{Parts: parts}
		}
	}
	if d.NoCut {
		return Fitting{}
	}
	text = shortenLinks(text, func(text string) bool { return l.fits(text + call + menu) })
	parts, whole := l.split(text + call + menu)
	if !whole {
		parts = l.cutBefore(text, call, menu)
	}
	return Fitting{Parts: parts, Cut: true}
}

// cutBefore cuts the end off a text. The number to call outlives it, unless that
// would take over half the room. So do the choices, if there is room for them too.
func (l Layout) cutBefore(text, call, menu string) []string {
	if !l.fits(call + call) {
		return nil
	}
	if parts := l.cut(text, cutMark+call+menu); parts != nil {
		return parts
	}
	return l.cut(text+menu, cutMark+call)
}

// narrow respells the characters for which SMS would need UCS-2, and so halve
// its room. If one of them has no spelling, the text stays as it is.
func (l Layout) narrow(text string, preformatted bool) string {
	if l.Segments == nil {
		return text
	}
	// This is more than one piece holds in UCS-2, and less than in any other alphabet.
	sample := strings.Repeat("a", 100)
	pieces, known := l.Segments(sample), map[rune]bool{}
	isNarrow := func(r rune) bool {
		if _, ok := known[r]; !ok {
			known[r] = carriesAll(string(r), l.Carries) && l.Segments(sample+string(r)) == pieces
		}
		return known[r]
	}
	narrowed := respell(text, isNarrow)
	if strings.Count(narrowed, "?") > strings.Count(text, "?") || !carriesAll(narrowed, l.Carries) {
		return text
	}
	return Tidy(narrowed, preformatted)
}
