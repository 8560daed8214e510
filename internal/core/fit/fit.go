// Package fit makes a text fit a device without changing what it says.
package fit

import (
	"fmt"
	"sort"
	"strings"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// cutMark ends a text that was shortened.
const cutMark = " ...(cut)"

// A Layout is what a link, with the operator's settings, allows one device.
type Layout struct {
	page.Abilities
	MaxParts int
}

// A Draft is a body to fit, with what its sender allows.
type Draft struct {
	page.Body
	// DialBack is a number to call, which follows the text.
	DialBack     string
	Preformatted bool
	NoCut        bool
	// FirstChoice is the number of the first choice, or 0 if they cannot be picked.
	FirstChoice int
}

// A Fitting is a text as a device gets it.
type Fitting struct {
	Parts []string
	// Cut is set if words, or some of a link, were left out. The parts mark where.
	Cut bool
	// Illegible is set if the device could show none of the text's words.
	Illegible bool
	// NoDialBack is set if the draft's number to call had to be left out.
	NoDialBack bool
}

// Fit makes a body fit a device without changing what it says. Bytes are
// never changed, and come back as one empty part.
func (l Layout) Fit(d Draft) (Fitting, *page.Refusal) {
	switch {
	case d.Binary() && l.MaxData == 0:
		return Fitting{}, page.Refuse(page.NoBinary, "the recipient's device cannot take binary data")
	case len(d.Data) > l.MaxData:
		return Fitting{}, page.Refuse(page.TooLong, "the recipient's device takes %d bytes, and the data has %d", l.MaxData, len(d.Data))
	case d.Binary():
		return Fitting{Parts: []string{""}}, nil
	}
	call := l.call(d.DialBack)
	fitting, refusal := l.fitText(d, call)
	if refusal != nil && call != "" { // the number must not cost the page
		call = ""
		fitting, refusal = l.fitText(d, call)
	}
	fitting.NoDialBack = refusal == nil && call == "" && d.DialBack != ""
	return fitting, refusal
}

// fitText lays out the text, then the words that ask for a call, then the choices.
func (l Layout) fitText(d Draft, call string) (Fitting, *page.Refusal) {
	text := l.spell(d.Text, d.Preformatted)
	menu := l.menu(d)
	if !carriesAll(text+menu, l.Carries) {
		return Fitting{}, page.Refuse(page.Unsupported, "the recipient's device shows only digits or a few other characters, and the text has more")
	}
	if text == "" {
		call, menu = "", strings.TrimSpace(call+menu)
	}
	parts, whole := l.split(text + call + menu)
	fitting := Fitting{Parts: parts}
	if !whole {
		fitting = l.shorten(d, text, call, menu)
	}
	if fitting.Parts == nil {
		return Fitting{}, page.Refuse(page.TooLong, "the text has %d characters, more than the recipient's device takes, and cannot be cut", utf8.RuneCountInString(text+menu))
	}
	fitting.Illegible = l.illegible(d.Text, fitting)
	return fitting, nil
}

func (l Layout) spell(text string, preformatted bool) string {
	text = Tidy(text, preformatted)
	if spelled := respell(text, l.Carries); spelled != text {
		return Tidy(spelled, preformatted)
	}
	return text
}

// call writes a number to call, to follow the text. It returns nothing if the
// device cannot show all of it.
func (l Layout) call(number string) string {
	if number = l.spell(number, false); number == "" || strings.Contains(number, "?") {
		return ""
	}
	for _, form := range []string{" Call " + number, " " + number} {
		if carriesAll(form, l.Carries) {
			return form
		}
	}
	return ""
}

// menu writes the choices as text, to follow the page's own.
func (l Layout) menu(d Draft) string {
	if len(d.Choices) == 0 || l.Replies == page.Relayed || !carriesAll("?", l.Carries) {
		return ""
	}
	labels := make([]string, len(d.Choices))
	for i, choice := range d.Choices {
		labels[i] = l.spell(choice.Label, false)
		if d.FirstChoice > 0 {
			labels[i] = fmt.Sprintf("%d %s", d.FirstChoice+i, labels[i])
		}
	}
	if d.FirstChoice == 0 {
		return " (" + strings.Join(labels, " / ") + ")"
	}
	return respell("\nReply: ", l.Carries) + strings.Join(labels, " ")
}

// DraftOf returns the draft of a page.
func DraftOf(m *page.Message) Draft {
	return Draft{Body: m.Body, DialBack: m.DialBack, Preformatted: m.Preformatted, NoCut: m.NoCut}
}

// Longest is the length of the longest plain text that arrives as one page.
func (l Layout) Longest() int {
	return sort.Search(page.MaxBody, func(length int) bool {
		parts, whole := l.split(strings.Repeat("0", length+1))
		return !whole || len(parts) > 1
	})
}
