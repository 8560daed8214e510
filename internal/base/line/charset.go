package line

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/ianaindex"
)

// A Charset names how a sender's bytes stand for letters: UTF-8 if it is empty, a
// single-byte code page by its IANA name, or a national form of seven-bit ISO 646.
type Charset string

// Charsets says what may be written, for a message about a mistake.
const Charsets = `use "utf-8", a single-byte code page such as "windows-1252" or "IBM850", or for seven bits "iso646-de" or "iso646-se"`

// national returns the letters that a form of ISO 646 puts in place of brackets, or nil.
func (c Charset) national() *strings.Replacer {
	switch strings.ToLower(string(c)) {
	case "iso646-de":
		return strings.NewReplacer("[", "Ä", `\`, "Ö", "]", "Ü", "{", "ä", "|", "ö", "}", "ü", "~", "ß")
	case "iso646-se":
		return strings.NewReplacer("[", "Ä", `\`, "Ö", "]", "Å", "{", "ä", "|", "ö", "}", "å")
	}
	return nil
}

func (c Charset) codePage() *charmap.Charmap {
	encoding, _ := ianaindex.IANA.Encoding(string(c))
	// EBCDIC is single-byte too, but does not hold ASCII.
	if page, singleByte := encoding.(*charmap.Charmap); singleByte && page.DecodeByte('A') == 'A' {
		return page
	}
	return nil
}

// Known reports whether Decode can read the character set.
func (c Charset) Known() bool {
	return c == "" || strings.EqualFold(string(c), "utf-8") || c.national() != nil || c.codePage() != nil
}

// NeedsEightBits reports whether it is set to one that a line with parity cannot carry.
func (c Charset) NeedsEightBits() bool { return c != "" && c.national() == nil }

// Decode never guesses a code page. A byte that it cannot read becomes U+FFFD, so
// that the alarm still goes out and the reader sees the gap.
func (c Charset) Decode(raw string) (text string, whole bool) {
	runes := []rune(raw)
	if codePage := c.codePage(); codePage != nil {
		runes = runes[:0]
		for _, b := range []byte(raw) {
			runes = append(runes, codePage.DecodeByte(b))
		}
		return string(runes), true
	}
	text, whole = string(runes), utf8.ValidString(raw)
	if letters := c.national(); letters != nil {
		text = letters.Replace(text)
	}
	return text, whole
}
