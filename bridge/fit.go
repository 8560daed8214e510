package bridge

import (
	"fmt"
	"sort"
	"strings"
	"unicode"
	"unicode/utf8"
)

// cutMark ends a text that was shortened.
const cutMark = " ...(cut)"

// A layout is what a link, with the operator's settings, allows one device.
type layout struct {
	Abilities
	maxParts int
}

func (link *LinkConfig) layout(address string) (layout, error) {
	abilities, err := link.Link.Abilities(address)
	if link.MaxLength > 0 && (abilities.MaxLength == 0 || link.MaxLength < abilities.MaxLength) {
		abilities.MaxLength = link.MaxLength
	}
	return layout{Abilities: abilities, maxParts: link.MaxParts}, err
}

// A draft is a body to fit, with what its sender allows.
type draft struct {
	Body
	preformatted bool
	noCut        bool
	// firstChoice is the number of the first choice, or 0 if they cannot be picked.
	firstChoice int
}

// A fitting is a text as a device gets it.
type fitting struct {
	parts []string
	cut   bool
}

// fit makes a body fit a device without changing what it says. Bytes are
// never changed, and come back as one empty part.
func (l layout) fit(d draft) (fitting, *Refusal) {
	switch {
	case d.Binary() && l.MaxData == 0:
		return fitting{}, refuse(NoBinary, "the recipient's device cannot take binary data")
	case len(d.Data) > l.MaxData:
		return fitting{}, refuse(TooLong, "the recipient's device takes %d bytes, and the data has %d", l.MaxData, len(d.Data))
	case d.Binary():
		return fitting{parts: []string{""}}, nil
	}
	text := l.spell(d.Text, d.preformatted)
	menu := l.menu(d)
	if !carriesAll(text+menu, l.Carries) {
		return fitting{}, refuse(Unsupported, "the recipient's device shows only digits or a few other characters, and the text has more")
	}
	if text == "" {
		menu = strings.TrimSpace(menu)
	}
	if parts, whole := l.split(text + menu); whole {
		return fitting{parts: parts}, nil
	}
	if !d.noCut && carriesAll(cutMark, l.Carries) {
		// The choices outlive the end of the text if there is room for both.
		for _, attempt := range [][2]string{{text, cutMark + menu}, {text + menu, cutMark}} {
			if parts := l.cut(attempt[0], attempt[1]); parts != nil {
				return fitting{parts: parts, cut: true}, nil
			}
		}
	}
	return fitting{}, refuse(TooLong, "the text has %d characters, more than the recipient's device takes, and cannot be cut", utf8.RuneCountInString(text+menu))
}

func (l layout) spell(text string, preformatted bool) string {
	text = tidy(text, preformatted)
	if spelled := respell(text, l.Carries); spelled != text {
		return tidy(spelled, preformatted)
	}
	return text
}

// menu writes the choices as text, to follow the page's own.
func (l layout) menu(d draft) string {
	if len(d.Choices) == 0 || l.Replies == Relayed || !carriesAll("?", l.Carries) {
		return ""
	}
	labels := make([]string, len(d.Choices))
	for i, choice := range d.Choices {
		labels[i] = l.spell(choice.Label, false)
		if d.firstChoice > 0 {
			labels[i] = fmt.Sprintf("%d %s", d.firstChoice+i, labels[i])
		}
	}
	if d.firstChoice == 0 {
		return " (" + strings.Join(labels, " / ") + ")"
	}
	return respell("\nReply: ", l.Carries) + strings.Join(labels, " ")
}

// split lays a text out whole, if the device can take that much.
func (l layout) split(text string) (parts []string, whole bool) {
	if l.Segments != nil {
		return []string{text}, l.Segments(text) <= l.maxParts && (l.MaxLength == 0 || l.width(text) <= l.MaxLength*l.maxParts)
	}
	if l.MaxLength == 0 || l.width(text) <= l.MaxLength {
		return []string{text}, true
	}
	number := partNumber(l.maxParts, l.maxParts)
	room := l.MaxLength - len(number)
	if room < len(number) || !carriesAll(number, l.Carries) {
		return nil, false
	}
	for text != "" {
		if len(parts) == l.maxParts {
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
func (l layout) take(text string, room int) (part, rest string) {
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
func (l layout) cut(text, ending string) []string {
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

func (l layout) width(text string) int {
	width := 0
	for _, r := range text {
		width += l.runeWidth(r)
	}
	return width
}

func (l layout) runeWidth(r rune) int {
	if l.Width == nil {
		return 1
	}
	return l.Width(r)
}
