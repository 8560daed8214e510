package wctp

import (
	"encoding/binary"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
)

const byteOrderMark = "\ufeff"

// toUTF8 decodes a document. Labels are often wrong, so the bytes count for
// more. If some cannot be read with confidence, it returns the offset of the
// first in the text, which is still good for finding the version; else -1.
func toUTF8(data []byte) (text string, bad int) {
	if order := utf16Order(data); order != nil {
		return fromUTF16(data, order)
	}
	text, marked := strings.CutPrefix(string(data), byteOrderMark)
	label := strings.ToLower(declaredEncoding(text))
	if marked || label == "" || strings.HasPrefix(label, "utf") || strings.HasSuffix(label, "ascii") || label == "unicode" {
		if utf8.ValidString(text) {
			return text, -1
		}
		if looksWestern(text) {
			return transcode(text, charmap.Windows1252)
		}
		return text, firstInvalid(text)
	}
	charset, err := htmlindex.Get(label)
	if err != nil {
		return text, strings.IndexFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
	}
	if charset == charmap.Windows1252 && looksUTF8(text) {
		return text, -1
	}
	return transcode(text, charset)
}

// utf16Order relies on a document's first character being ASCII or a mark.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2:
		return nil
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	}
	return nil
}

func fromUTF16(data []byte, order binary.ByteOrder) (text string, bad int) {
	out := make([]byte, 0, len(data)/2)
	for ; len(data) >= 2; data = data[2:] {
		r := rune(order.Uint16(data))
		if utf16.IsSurrogate(r) {
			if len(data) < 4 {
				return string(out), len(out)
			}
			data = data[2:]
			if r = utf16.DecodeRune(r, rune(order.Uint16(data))); r == utf8.RuneError {
				return string(out), len(out)
			}
		}
		out = utf8.AppendRune(out, r)
	}
	return strings.TrimPrefix(string(out), byteOrderMark), -1
}

// declaredEncoding finds the XML declaration's label, even after a DOCTYPE.
func declaredEncoding(text string) string {
	for {
		_, tag, _ := strings.Cut(text, "<")
		if strings.HasPrefix(tag, "!") {
			text = tag
			continue
		}
		if !hasPrefixFold(tag, "?xml") {
			return ""
		}
		tag, _, _ = strings.Cut(tag, ">")
		_, label, _ := strings.Cut(tag, "encoding")
		label = strings.TrimLeft(label, space+`="'`)
		return label[:max(0, strings.IndexAny(label, `"'`))]
	}
}

// looksWestern reports whether text that is not UTF-8 can be taken for Latin-1
// with Windows' punctuation. Other alphabets betray themselves by runs of high
// bytes, DOS code pages by their letters below 0xa0, and damaged UTF-8 by the
// sequences that survive.
func looksWestern(text string) bool {
	const windowsPunctuation = "\x80\x85\x91\x92\x93\x94\x95\x96\x97\x99"
	run := 0
	for i := range len(text) {
		c := text[i]
		if c < utf8.RuneSelf {
			run = 0
			continue
		}
		run++
		_, size := utf8.DecodeRuneInString(text[i:])
		if size > 1 || run > 2 || c < 0xa0 && strings.IndexByte(windowsPunctuation, c) < 0 {
			return false
		}
	}
	return true
}

// looksUTF8 reports whether text labelled Latin-1 would read as "Â°", "Ã©" or
// "â€™", which nobody writes.
func looksUTF8(text string) bool {
	return utf8.ValidString(text) && strings.ContainsFunc(text, func(r rune) bool {
		return 0x80 <= r && r <= 0xff || r >= 0x800
	})
}

func transcode(text string, from encoding.Encoding) (string, int) {
	out, err := from.NewDecoder().String(text)
	if err != nil {
		return text, 0
	}
	return out, strings.IndexRune(out, utf8.RuneError)
}

func firstInvalid(text string) int {
	for i, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], "\ufffd") {
			return i
		}
	}
	return -1
}
