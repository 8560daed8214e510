package hl7

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// A syntax is how one message is written: MSH-1, MSH-2 and MSH-18.
type syntax struct {
	field, component, repetition, escape, subcomponent string
	// charset is nil for UTF-8.
	charset *charmap.Charmap
}

func usualSyntax() *syntax {
	return &syntax{field: "|", component: "^", repetition: "~", escape: `\`, subcomponent: "&"}
}

// A segment is one line of a message, still in the sender's bytes. The zero value is empty.
type segment struct {
	*syntax
	line string
}

// A value is a field, or a part of one.
type value struct {
	*syntax
	raw string
}

// A header is the MSH segment. Its line is empty if the message has none.
type header struct{ segment }

// trimStart drops what some senders put before MSH.
func trimStart(data []byte) []byte {
	return bytes.TrimLeft(bytes.TrimPrefix(data, []byte("\uFEFF")), " \r\n")
}

func readHeader(data []byte) header {
	data = trimStart(data)
	if end := bytes.IndexAny(data, "\r\n"); end >= 0 {
		data = data[:end]
	}
	line := string(data)
	declared, isHeader := strings.CutPrefix(line, "MSH")
	if !isHeader || len(declared) < 5 || !areSeparators(declared[:5]) {
		return header{segment{syntax: usualSyntax()}}
	}
	s := &syntax{field: declared[0:1], component: declared[1:2], repetition: declared[2:3], escape: declared[3:4], subcomponent: declared[4:5]}
	h := header{segment{s, line}}
	s.charset = charsetNamed(h.at(18).part(1).text())
	return h
}

// areSeparators takes punctuation that differs, and that no acknowledgement needs as text.
func areSeparators(characters string) bool {
	const allowed = "!\"#$%&'()*,/:;<=>?@[\\]^`{|}~"
	for i, c := range []byte(characters) {
		if strings.IndexByte(allowed, c) < 0 || strings.IndexByte(characters, c) != i {
			return false
		}
	}
	return true
}

// at counts the field separator itself as MSH-1, as HL7 does.
func (h header) at(field int) value { return h.segment.at(field - 1) }

func charsetNamed(name string) *charmap.Charmap {
	return map[string]*charmap.Charmap{
		"8859/1": charmap.Windows1252, "8859/2": charmap.ISO8859_2, "8859/3": charmap.ISO8859_3, "8859/4": charmap.ISO8859_4,
		"8859/5": charmap.ISO8859_5, "8859/6": charmap.ISO8859_6, "8859/7": charmap.ISO8859_7, "8859/8": charmap.ISO8859_8,
		"8859/9": charmap.ISO8859_9, "8859/15": charmap.ISO8859_15,
	}[name]
}

// A message is a header, and the segments after it.
type message struct {
	header
	segments []segment
}

func parse(f frame) (message, error) {
	m := message{header: readHeader(f.data)}
	if m.line == "" {
		return m, &nak{segmentOrder, "the message does not start with MSH and five separators"}
	}
	for rest := string(trimStart(f.data))[len(m.line):]; rest != ""; {
		rest = strings.TrimLeft(rest, " \t\r\n")
		end := m.segmentEnd(rest)
		if end == len(rest) && f.cut {
			break // half a number reads as another
		}
		s := segment{m.syntax, rest[:end]}
		if s.name() == "MSH" {
			return m, &nak{segmentOrder, "a frame holds one message, and this one has a second MSH"}
		}
		m.segments, rest = append(m.segments, s), rest[end:]
	}
	return m, nil
}

// segmentEnd finds a carriage return, or a line feed that is not in the middle of a text.
func (s *syntax) segmentEnd(text string) int {
	for i := range len(text) {
		if text[i] == '\r' || text[i] == '\n' && s.startsSegment(text[i+1:]) {
			return i
		}
	}
	return len(text)
}

func (s *syntax) startsSegment(text string) bool {
	text = strings.TrimLeft(text, " \t")
	return len(text) > 3 && text[3:4] == s.field && !strings.ContainsFunc(text[:3], func(r rune) bool { return !unicode.IsUpper(r) && !unicode.IsDigit(r) })
}

// first returns the first segment of a name, or an empty one.
func (m message) first(name string) segment {
	for _, s := range m.segments {
		if s.name() == name {
			return s
		}
	}
	return segment{syntax: m.syntax}
}

// firstOrder returns the segments of a name that come before the second OBR, where waveforms begin.
func (m message) firstOrder(name string) (found []segment) {
	orders := 0
	for _, s := range m.segments {
		if s.name() == "OBR" {
			orders++
		} else if s.name() == name && orders < 2 {
			found = append(found, s)
		}
	}
	return found
}

func (s segment) name() string { return s.at(0).raw }

func (s segment) at(field int) value { return value{s.syntax, nth(s.line, s.field, field)} }

// part returns a component of the first repetition, from 1.
func (v value) part(n int) value {
	return value{v.syntax, nth(nth(v.raw, v.repetition, 0), v.component, n-1)}
}

// subpart returns a subcomponent, from 1.
func (v value) subpart(n int) value { return value{v.syntax, nth(v.raw, v.subcomponent, n-1)} }

func (v value) repetitions() (all []value) {
	for raw := range strings.SplitSeq(v.raw, v.repetition) {
		all = append(all, value{v.syntax, raw})
	}
	return all
}

// nth returns a piece of a text, from 0, or nothing.
func nth(text, separator string, n int) string {
	for ; n > 0 && text != ""; n-- {
		_, text, _ = strings.Cut(text, separator)
	}
	text, _, _ = strings.Cut(text, separator)
	return text
}

// maxText is the most characters that are taken of one value. In any script, that
// many fit the bridge's limit on an id.
const maxText = 250

// text returns a value as one line. Separators in it are kept, since senders forget to escape them.
func (v value) text() string {
	if v.raw == `""` { // HL7's null
		return ""
	}
	words := strings.FieldsFunc(v.decode(v.unescape(v.raw)), func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	return clip(strings.Join(words, " "), maxText)
}

// clip marks where it shortens a text, and leaves no half of a number.
func clip(text string, characters int) string {
	if utf8.RuneCountInString(text) <= characters {
		return text
	}
	return strings.TrimRight(string([]rune(text)[:characters]), "0123456789., ") + " ...(cut)"
}

// decode falls back on Latin-1, with the additions of Windows, for bytes that are not UTF-8.
func (s *syntax) decode(text string) string {
	charset := s.charset
	if charset == nil && utf8.ValidString(text) {
		return text
	} else if charset == nil {
		charset = charmap.Windows1252
	}
	decoded, _ := charset.NewDecoder().String(text) // each byte has a character
	return decoded
}
