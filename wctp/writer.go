package wctp

import (
	"fmt"
	"strconv"
	"time"
	"unicode/utf8"
)

// writer appends XML. It carries on after an error, and keeps the first.
type writer struct {
	buf     []byte
	version Version
	inTag   bool // the last start tag can still take attributes
	err     error
}

func (w *writer) fail(format string, args ...any) {
	if w.err == nil {
		w.err = fmt.Errorf("wctp: "+format, args...)
	}
}

func (w *writer) raw(s string) { w.buf = append(w.buf, s...) }

func (w *writer) closeTag() {
	if w.inTag {
		w.raw(">")
		w.inTag = false
	}
}

func (w *writer) start(name string) {
	w.closeTag()
	w.raw("<wctp-")
	w.raw(name)
	w.inTag = true
}

func (w *writer) end(name string) {
	if w.inTag {
		w.raw("/>")
		w.inTag = false
		return
	}
	w.raw("</wctp-")
	w.raw(name)
	w.raw(">")
}

func (w *writer) text(s string) {
	w.closeTag()
	w.escape(s, false)
}

func (w *writer) textElement(name, text string) {
	w.start(name)
	w.text(text)
	w.end(name)
}

func (w *writer) attrName(name string) {
	w.raw(" ")
	w.raw(name)
	w.raw(`="`)
}

func (w *writer) attr(name, value string) {
	w.attrName(name)
	w.escape(value, true)
	w.raw(`"`)
}

func (w *writer) optional(name, value string) { w.attrIf(value != "", name, value) }

func (w *writer) attrIf(wanted bool, name, value string) {
	if wanted {
		w.attr(name, value)
	}
}

func (w *writer) number(name string, n int) {
	w.attrName(name)
	w.buf = strconv.AppendInt(w.buf, int64(n), 10)
	w.raw(`"`)
}

func (w *writer) seconds(name string, d time.Duration) {
	if d > 0 {
		w.number(name, int((d-1)/time.Second)+1)
	}
}

func (w *writer) time(name string, t time.Time) {
	if t.IsZero() {
		return
	}
	if !writableTime(t) {
		w.fail("the year of %s does not fit in four digits", name)
	}
	w.attrName(name)
	w.buf = appendTime(w.buf, t)
	w.raw(`"`)
}

func (w *writer) enum(name string, values []string, index uint8) {
	if int(index) >= len(values) {
		w.fail("%d is not a value of %s", index, name)
		return
	}
	w.attr(name, values[index])
}

// escape also protects the white space that a reader would otherwise normalize.
func (w *writer) escape(s string, inAttribute bool) {
	for _, r := range s { // invalid UTF-8 arrives as U+FFFD
		switch {
		case r == '&':
			w.raw("&amp;")
		case r == '<':
			w.raw("&lt;")
		case r == '>':
			w.raw("&gt;")
		case r == '"' && inAttribute:
			w.raw("&quot;")
		case r == '\r':
			w.raw("&#13;")
		case r == '\n' && inAttribute:
			w.raw("&#10;")
		case r == '\t' && inAttribute:
			w.raw("&#9;")
		case r < ' ' && r != '\n' && r != '\t', r == 0xfffe, r == 0xffff:
			w.raw("\ufffd")
		default:
			w.buf = utf8.AppendRune(w.buf, r)
		}
	}
}
