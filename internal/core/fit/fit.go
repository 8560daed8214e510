// Package fit makes a text fit a device without changing what it says.
package fit

import (
	"fmt"
	"sort"
	"strings"
	"unicode"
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
	Preformatted bool
	NoCut        bool
	// FirstChoice is the number of the first choice, or 0 if they cannot be picked.
	FirstChoice int
}

// A Fitting is a text as a device gets it.
type Fitting struct {
	Parts []string
	Cut   bool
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
	text := l.spell(d.Text, d.Preformatted)
	menu := l.menu(d)
	if !carriesAll(text+menu, l.Carries) {
		return Fitting{}, page.Refuse(page.Unsupported, "the recipient's device shows only digits or a few other characters, and the text has more")
	}
	if text == "" {
		menu = strings.TrimSpace(menu)
	}
	if parts, whole := l.split(text + menu); whole {
		return Fitting{Parts: parts}, nil
	}
	if !d.NoCut && carriesAll(cutMark, l.Carries) {
		// The choices outlive the end of the text if there is room for both.
		for _, attempt := range [][2]string{{text, cutMark + menu}, {text + menu, cutMark}} {
			if parts := l.cut(attempt[0], attempt[1]); parts != nil {
				return Fitting{Parts: parts, Cut: true}, nil
			}
		}
	}
	return Fitting{}, page.Refuse(page.TooLong, "the text has %d characters, more than the recipient's device takes, and cannot be cut", utf8.RuneCountInString(text+menu))
}

func (l Layout) spell(text string, preformatted bool) string {
	text = Tidy(text, preformatted)
	if spelled := respell(text, l.Carries); spelled != text {
		return Tidy(spelled, preformatted)
	}
	return text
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
	for text != "" {
		if len(parts) == l.MaxParts {
			return nil, false
		}
		var part string
		part, text = l.take(text, room)
		parts = append(parts, part)
	}
	for i := range parts {
		parts[i] = partNumber(i+1, len(parts)) + parts[i]
	}
	return parts, true
}

func partNumber(n, of int) string { return fmt.Sprintf("(%d/%d) ", n, of) }

// take returns as much of the text as fits the room, and the rest.
func (l Layout) take(text string, room int) (part, rest string) {
	for i, r := range text {
		if room -= l.runeWidth(r); room < 0 {
			end := wordEnd(text, i)
			if next, size := utf8.DecodeRuneInString(text[end:]); unicode.IsSpace(next) {
				return text[:end], text[end+size:]
			}
			return text[:end], text[end:]
		}
	}
	return text, ""
}

// wordEnd moves a break back to the last space. In a text with no spaces it
// still keeps out of a number, since half a number reads as another.
func wordEnd(text string, at int) int {
	_, size := utf8.DecodeRuneInString(text[at:])
	if space := strings.LastIndexFunc(text[:at+size], unicode.IsSpace); space > 0 {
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
		return text[:wordEnd(text, at)] + ending
	}
	tooLong := sort.Search(len(text), func(at int) bool {
		_, whole := l.split(shortened(at))
		return !whole
	})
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

// Longest is the length of the longest plain text that arrives as one page.
func (l Layout) Longest() int {
	return sort.Search(page.MaxBody, func(length int) bool {
		parts, whole := l.split(strings.Repeat("0", length+1))
		return !whole || len(parts) > 1
	})
}

// DraftOf returns the draft of a page.
func DraftOf(m *page.Message) Draft {
	return Draft{Body: m.Body, Preformatted: m.Preformatted, NoCut: m.NoCut}
}
