// Package mailtext finds the text that a person would read in a mail, however
// badly the mail was put together. Text that is not whole says so.
package mailtext

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/emersion/go-message"

	"github.com/pagerbridge/pagerbridge/internal/base/visible"
)

// Marks on a text that is not all that the mail held. Damaged goes in front,
// where a short pager still shows it.
const (
	Damaged = "[incomplete mail] "
	Cut     = " [cut]"
)

// maxKept bounds the body that stays in memory once a mail has been read.
const maxKept = 256 << 10

// colourCode is in the output of scripts that is piped to mail.
var colourCode = regexp.MustCompile(`\x1B\[[0-9;]*m`)

// A Mail is what was read. Its texts are valid UTF-8, with no control
// characters but line feeds in Body.
type Mail struct {
	Subject, Body string
	// Incomplete is set if some of the text could not be read.
	Incomplete bool

	header message.Header
	machineParts
}

// Read reads a mail, and may overwrite raw as it does.
func Read(raw []byte) *Mail {
	if bytes.HasPrefix(raw, []byte("\xFF\xFE")) && len(raw) <= maxTextBytes { // a file saved by PowerShell
		text, _ := decodeCharset("utf-16le", raw)
		raw = []byte(text)
	}
	raw = plainLineEnds(bytes.TrimPrefix(raw, []byte(utf8Mark)))
	header, body := splitMail(raw)
	w := walker{partsLeft: maxParts, bytesLeft: maxTextBytes}
	text := w.entity(header, body, 0)
	if blank(text.inline) {
		text.inline = text.attached
	}
	subject, whole := decodeWords(header.Get("Subject"))
	return &Mail{
		Subject:      oneLine(subject),
		Body:         Shorten(tidy(text.inline), maxKept),
		Incomplete:   text.incomplete || !whole,
		header:       header,
		machineParts: w.machineParts,
	}
}

// Page returns the subject and then the body, without banners, in at most
// limit bytes. It is empty if the mail has no text.
func (m *Mail) Page(banners Banners, limit int) string {
	subject, body := externalTag.ReplaceAllString(m.Subject, ""), banners.strip(m.Body)
	if first, _, _ := strings.Cut(body, "\n"); first == subject {
		subject = ""
	}
	return m.marked(strings.TrimSpace(subject+"\n"+body), limit)
}

// Answer is Page for a reply: only what its writer added to the body, or
// their reaction.
func (m *Mail) Answer(banners Banners, limit int) string {
	own := withoutQuotation(banners.strip(m.Body))
	if reaction := m.reactionIn(own); reaction != "" {
		own = reactionText(reaction)
	}
	return m.marked(own, limit)
}

func (m *Mail) marked(text string, limit int) string {
	if m.Incomplete && text != "" {
		text = Damaged + text
	}
	return Shorten(text, limit)
}

// Shorten cuts a text to limit bytes, Cut included.
func Shorten(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	end := limit - len(Cut)
	for end > 0 && !utf8.RuneStart(text[end]) {
		end--
	}
	return text[:end] + Cut
}

// plainLineEnds turns LF with any CRs before it into LF, in place. A mail that
// has no LF at all ends its lines with CR.
func plainLineEnds(raw []byte) []byte {
	if !bytes.Contains(bytes.TrimRight(raw, "\r\n"), []byte("\n")) {
		for i, c := range raw {
			if c == '\r' {
				raw[i] = '\n'
			}
		}
		return raw
	}
	out := raw[:0]
	for line := range bytes.Lines(raw) {
		ended := line[len(line)-1] == '\n'
		out = append(out, bytes.TrimRight(line, "\r\n")...)
		if ended {
			out = append(out, '\n')
		}
	}
	return out
}

func blank(text string) bool { return strings.TrimSpace(visible.Only(text)) == "" }

func oneLine(text string) string { return strings.Join(strings.Fields(tidy(text)), " ") }

// tidy replaces control characters, and removes invisible ones, spaces from the
// ends of lines and all but one of each run of empty lines.
func tidy(text string) string {
	text = strings.Map(func(r rune) rune {
		if r != '\n' && unicode.IsControl(r) || r == '\u00A0' {
			return ' '
		}
		return r
	}, visible.Only(colourCode.ReplaceAllString(text, "")))
	var out strings.Builder
	afterEmpty := false
	for line := range strings.Lines(text) {
		line = strings.TrimRightFunc(line, unicode.IsSpace)
		if line != "" || !afterEmpty {
			out.WriteString(line)
			out.WriteByte('\n')
		}
		afterEmpty = line == ""
	}
	return strings.TrimSpace(out.String())
}
