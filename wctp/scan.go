package wctp

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

const space = " \t\r\n"

// element is a node of the scanned tree. Its strings mostly share the
// document's memory.
type element struct {
	name       string // without "wctp-"; empty for a foreign element
	prefixed   bool   // with a namespace
	attributes []attribute
	text       string
	stray      bool // holds text although it is not a text element
	offset     int
	first      *element // child
	next       *element // sibling
}

type attribute struct{ name, value string }

// scanner turns XML into elements. It stands in for encoding/xml, which stops
// at a bare "<" or "&" and at a cut-off end.
type scanner struct {
	src              string
	pos              int
	root             *element
	doctype          string
	declaresEntities bool
	err              *ParseError // the first one

	count      int
	elements   []element // handed out in batches, to spare allocations
	attributes []attribute
}

func (s *scanner) fail(code Code, offset int, reason string) {
	if s.err != nil {
		return
	}
	before := s.src[:min(offset, len(s.src))]
	s.err = &ParseError{
		Code:   code,
		Line:   1 + strings.Count(before, "\n"),
		Column: 1 + utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]),
		Reason: reason,
	}
}

func (s *scanner) malformed(reason string) { s.fail(CodeUnparsable, s.pos, reason) }

func (s *scanner) cutOff() {
	s.fail(CodeUnparsable, len(s.src), "the document ends too early; is Content-Length counted in bytes?")
}

func (s *scanner) rest() string { return s.src[s.pos:] }

func (s *scanner) skipSpace() {
	for s.pos < len(s.src) && isSpace(s.src[s.pos]) {
		s.pos++
	}
}

func (s *scanner) skipPast(end string) {
	i := strings.Index(s.rest(), end)
	if i < 0 {
		s.malformed(fmt.Sprintf("no %q closes what begins here", end))
		return
	}
	s.pos += i + len(end)
}

// skipAside passes a comment or processing instruction, if one is next.
func (s *scanner) skipAside() bool {
	switch {
	case strings.HasPrefix(s.rest(), "<!--"):
		s.pos += len("<!--")
		s.skipPast("-->")
	case strings.HasPrefix(s.rest(), "<?"):
		s.skipPast("?>")
	default:
		return false
	}
	return true
}

func (s *scanner) scanDocument() {
	for s.err == nil && s.root == nil {
		s.skipSpace()
		switch {
		case s.rest() == "":
			s.malformed("the document is empty")
		case s.skipAside():
		case hasPrefixFold(s.rest(), "<!DOCTYPE"):
			s.scanDoctype()
		case strings.HasPrefix(s.rest(), "<"):
			s.root = s.newElement()
			s.scanElement(s.root, 1)
		default:
			s.malformed("expected an XML document")
		}
	}
	// Padding may follow, but a second document would be a page lost.
	for s.err == nil && s.skipText() {
		if !s.skipAside() {
			s.malformed("more XML follows the end of the document")
		}
	}
}

// scanDoctype notes the DTD's name and whether entities are declared. Nothing
// in it is fetched or expanded.
func (s *scanner) scanDoctype() {
	inSubset := false
	for s.err == nil && s.pos < len(s.src) {
		if s.skipAside() {
			continue
		}
		c := s.src[s.pos]
		s.pos++
		switch c {
		case '"', '\'':
			start := s.pos
			if s.skipPast(string(c)); s.err == nil && !inSubset {
				s.doctype = s.src[start : s.pos-1]
			}
		case '[', ']':
			inSubset = c == '['
		case '!':
			s.declaresEntities = s.declaresEntities || hasPrefixFold(s.rest(), "ENTITY")
		case '>':
			if !inSubset {
				return
			}
		}
	}
	s.cutOff()
}

// skipText moves to the next "<" and reports whether there is one.
func (s *scanner) skipText() bool {
	i := strings.IndexByte(s.rest(), '<')
	if i < 0 {
		s.pos = len(s.src)
		return false
	}
	s.pos += i
	return true
}

func (s *scanner) newElement() *element {
	if s.count++; s.count > maxElements {
		s.malformed(fmt.Sprintf("more than %d elements", maxElements))
	}
	if len(s.elements) == 0 {
		s.elements = make([]element, 8)
	}
	e := &s.elements[0]
	s.elements = s.elements[1:]
	e.offset = s.pos
	return e
}

func (s *scanner) scanName() string {
	start := s.pos
	for s.pos < len(s.src) && isNameByte(s.src[s.pos]) {
		s.pos++
	}
	return s.src[start:s.pos]
}

// scanElement reads from an element's "<" to the end of its end tag.
func (s *scanner) scanElement(e *element, depth int) {
	if depth > maxDepth {
		s.malformed(fmt.Sprintf("elements are nested more than %d deep", maxDepth))
		return
	}
	s.pos++
	tag := s.scanName()
	if tag == "" {
		s.malformed("expected an element's name")
		return
	}
	e.prefixed = strings.Contains(tag, ":")
	if local := tag[strings.IndexByte(tag, ':')+1:]; hasPrefixFold(local, "wctp-") {
		e.name = local[len("wctp-"):]
	}
	switch hasContent := s.scanAttributes(e); {
	case !hasContent:
	case e.is("Alphanumeric", "MessageText", "Choice", "SendChoice", "ReplyChoice", "TransparentData",
		"Success", "ClientSuccess", "Failure", "ReturnToSvc", "IHEPCD04"):
		e.text = s.scanText(tag)
	default:
		s.scanChildren(e, tag, depth)
	}
}

// scanAttributes reads the rest of a start tag.
func (s *scanner) scanAttributes(e *element) (hasContent bool) {
	s.attributes = s.attributes[len(s.attributes):]
	for s.err == nil {
		s.skipSpace()
		switch rest := s.rest(); {
		case strings.HasPrefix(rest, ">"):
			s.pos++
			return true
		case strings.HasPrefix(rest, "/>"):
			s.pos += 2
			return false
		case len(e.attributes) == maxAttributes:
			s.malformed(fmt.Sprintf("more than %d attributes", maxAttributes))
		default:
			start := s.pos
			a := s.scanAttribute()
			if earlier := e.attr(a.name); earlier != "" && earlier != a.value {
				s.fail(CodeUnparsable, start, "an attribute is given twice, with different values")
			}
			if cap(s.attributes) == 0 {
				s.attributes = make([]attribute, 0, 16)
			}
			s.attributes = append(s.attributes, a)
			e.attributes = s.attributes
		}
	}
	return false
}

func (s *scanner) scanAttribute() attribute {
	name := s.scanName()
	s.skipSpace()
	if name != "" && strings.HasPrefix(s.rest(), "=") {
		s.pos++
		s.skipSpace()
		if rest := s.rest(); rest != "" && (rest[0] == '"' || rest[0] == '\'') {
			if n := strings.IndexByte(rest[1:], rest[0]); n >= 0 {
				value := s.attributeValue(s.pos+1, s.pos+1+n)
				s.pos += n + 2
				return attribute{name, value}
			}
		}
	}
	if !strings.Contains(s.rest(), ">") {
		s.cutOff()
	}
	s.malformed(`expected name="value" or the end of the tag`)
	return attribute{}
}

func (s *scanner) scanChildren(e *element, tag string, depth int) {
	var last *element
	for s.err == nil {
		s.skipSpace()
		switch rest := s.rest(); {
		case rest == "" || rest == "<":
			// One client counts Content-Length in characters and so loses its
			// last end tags. That is harmless only where nothing else may follow.
			if last == nil || depth > 1 && !e.is("Payload") && !last.is("Payload") {
				s.cutOff()
			}
			s.pos = len(s.src)
			return
		case rest[0] != '<':
			e.stray = true
			s.skipText()
		case rest[1] == '/':
			if !s.scanEndTag(tag) {
				s.fail(CodeUnparsable, s.pos, "this end tag does not match the open element")
			}
			return
		case s.skipAside():
		case strings.HasPrefix(rest, cdataStart):
			e.stray = true
			s.skipPast(cdataEnd)
		default:
			child := s.newElement()
			if last == nil {
				e.first = child
			} else {
				last.next = child
			}
			last = child
			s.scanElement(child, depth+1)
		}
	}
}

// scanEndTag passes tag's end tag if it is next, or as much of it as the
// document still holds. The scanner must be at "</".
func (s *scanner) scanEndTag(tag string) bool {
	start := s.pos
	s.pos += len("</")
	name := s.scanName()
	s.skipSpace()
	if s.pos == len(s.src) && hasPrefixFold(tag, name) {
		return true
	}
	if strings.HasPrefix(s.rest(), ">") && equalFold(name, tag) {
		s.pos++
		return true
	}
	s.pos = start
	return false
}

// is reports whether the element has one of the names, in any case.
func (e *element) is(names ...string) bool {
	for _, name := range names {
		if equalFold(e.name, name) {
			return true
		}
	}
	return false
}

// attr returns an attribute's value. An empty one is as good as absent, and an
// absent element has none.
func (e *element) attr(name string) string {
	if e == nil {
		return ""
	}
	for _, a := range e.attributes {
		if a.value != "" && equalFold(a.name, name) {
			return a.value
		}
	}
	return ""
}

func isSpace(c byte) bool  { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

func isNameByte(c byte) bool {
	return isLetter(c) || isDigit(c) || c == '-' || c == '_' || c == ':' || c == '.' || c >= utf8.RuneSelf
}

func equalFold(a, b string) bool {
	return len(a) == len(b) && (a == b || strings.EqualFold(a, b))
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && equalFold(s[:len(prefix)], prefix)
}
