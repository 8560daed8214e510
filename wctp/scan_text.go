package wctp

import (
	"encoding/xml"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	cdataStart = "<![CDATA["
	cdataEnd   = "]]>"

	maxReference = 32 // bytes between "&" and ";"
)

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// scanText reads a text element's content and end tag. Clients paste pages in
// unescaped, so a "<" or "&" that begins nothing XML knows is itself, and tags
// other than WCTP's are part of the text.
func (s *scanner) scanText(tag string) string {
	var (
		text      strings.Builder
		unescaped bool // a bare "<" or "&" was seen
		aside     int  // where a comment was dropped
	)
	for s.err == nil {
		n := strings.IndexAny(s.rest(), "<&\r\x00")
		if n < 0 {
			s.cutOff()
			break
		}
		plain := s.rest()[:n]
		s.pos += n
		rest := s.rest()
		// Only a letter of the name shows that a cut-off "</" was not text.
		if len(rest) > 2 && rest[:2] == "</" && !isSpace(rest[2]) && s.scanEndTag(tag) {
			if unescaped && aside > 0 {
				s.fail(CodeUnparsable, aside, "cannot tell whether this is a comment or part of the unescaped text")
			}
			if text.Len() == 0 {
				return plain
			}
			text.WriteString(plain)
			return text.String()
		}
		text.WriteString(plain)
		switch {
		case rest[0] == 0:
			s.malformed("the text holds a NUL character")
		case rest[0] == '\r':
			if s.pos++; !strings.HasPrefix(rest, "\r\n") {
				text.WriteByte('\n')
			}
		case rest[0] == '&':
			value, size := s.reference(s.pos, len(s.src))
			text.WriteString(value)
			s.pos += size
			unescaped = unescaped || size == 1
		case strings.HasPrefix(rest, cdataStart):
			text.WriteString(s.scanCDATA())
		case strings.HasPrefix(rest, "<!--"), strings.HasPrefix(rest, "<?") && len(rest) > 2 && isLetter(rest[2]):
			aside = s.pos
			s.skipAside()
		case hasPrefixFold(rest, "<wctp-"), hasPrefixFold(rest, "</wctp-"):
			s.malformed("a WCTP tag stands inside text whose own end tag has not come")
		default:
			text.WriteByte('<')
			s.pos++
			unescaped = true
		}
	}
	return ""
}

func (s *scanner) scanCDATA() string {
	start := s.pos + len(cdataStart)
	if s.skipPast(cdataEnd); s.err != nil {
		return ""
	}
	text := s.src[start : s.pos-len(cdataEnd)]
	if i := strings.IndexByte(text, 0); i >= 0 {
		s.fail(CodeUnparsable, start+i, "the text holds a NUL character")
	}
	return lineEnds.Replace(text)
}

// attributeValue resolves references and, as XML asks, turns line ends and tabs
// into spaces.
func (s *scanner) attributeValue(pos, end int) string {
	if !strings.ContainsAny(s.src[pos:end], "&\t\r\n\x00") {
		return s.src[pos:end]
	}
	var value strings.Builder
	for pos < end {
		size := 1
		switch c := s.src[pos]; {
		case c == 0:
			s.fail(CodeUnparsable, pos, "an attribute holds a NUL character")
		case c == '&':
			var resolved string
			resolved, size = s.reference(pos, end)
			value.WriteString(resolved)
		case strings.HasPrefix(s.src[pos:end], "\r\n"):
		case isSpace(c):
			value.WriteByte(' ')
		default:
			value.WriteByte(c)
		}
		pos += size
	}
	return value.String()
}

// reference resolves what begins with the "&" at pos. If that is no reference,
// the result is the "&" alone.
func (s *scanner) reference(pos, end int) (value string, size int) {
	if r, size := characterReference(s.src[pos:end]); size > 0 {
		// Some writers escape each half of a UTF-16 pair.
		if low, more := characterReference(s.src[pos+size : end]); utf16.IsSurrogate(r) && more > 0 {
			if pair := utf16.DecodeRune(r, low); pair != utf8.RuneError {
				r, size = pair, size+more
			}
		}
		if r == 0 || !utf8.ValidRune(r) {
			s.fail(CodeUnparsable, pos, "this reference is to no character")
		}
		return string(r), size
	}
	n := pos + 1
	for n < end && isNameByte(s.src[n]) {
		n++
	}
	if n == pos+1 || n == end || s.src[n] != ';' {
		return "&", 1
	}
	name, size := s.src[pos+1:n], n+1-pos
	switch name {
	case "apos":
		return "'", size
	case "amp", "lt", "gt", "quot":
	default:
		if s.declaresEntities {
			s.fail(CodeInvalidXML, pos, "entities declared in the DOCTYPE are not expanded")
		}
	}
	if value, ok := xml.HTMLEntity[name]; ok {
		return value, size
	}
	return "&", 1
}

// characterReference reads a leading "&#10;" or "&#xA;". Without one, size is 0.
func characterReference(text string) (r rune, size int) {
	if !strings.HasPrefix(text, "&#") {
		return 0, 0
	}
	digits, _, closed := strings.Cut(text[2:min(len(text), maxReference+2)], ";")
	size = len("&#;") + len(digits)
	base := 10
	if hasPrefixFold(digits, "x") {
		digits, base = digits[1:], 16
	}
	n, err := strconv.ParseUint(digits, base, 64)
	if !closed || err != nil {
		return 0, 0
	}
	return rune(min(n, utf8.MaxRune+1)), size
}
