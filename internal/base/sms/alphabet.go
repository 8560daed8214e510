// Package sms turns text into the bytes of short messages and back: alphabets,
// splitting, and the header that lets a phone join the parts.
package sms

import (
	"encoding/binary"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// An Alphabet is a way to write characters as bytes.
type Alphabet string

// The alphabets. GSM is unpacked, one code in each byte, and UCS2 is in
// practice big-endian UTF-16. Cyrillic and Hebrew are only decoded, and Binary
// is only split.
const (
	GSM      Alphabet = "gsm"
	ASCII    Alphabet = "ascii"
	Latin1   Alphabet = "latin1"
	UCS2     Alphabet = "ucs2"
	Cyrillic Alphabet = "cyrillic"
	Hebrew   Alphabet = "hebrew"
	Binary   Alphabet = "binary"
)

const escape = 0x1B

// The tables of GSM 03.38. The escape's own place reads as a space.
var (
	gsmBasic = []rune("@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞ ÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?" +
		"¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà")
	gsmExtended = map[byte]rune{
		0x0A: '\f', 0x14: '^', 0x28: '{', 0x29: '}', 0x2F: '\\', 0x3C: '[', 0x3D: '~', 0x3E: ']', 0x40: '|', 0x65: '€',
	}
	gsmCodes = reverseGSM()
)

type gsmCode struct{ size, code byte }

func reverseGSM() (codes ['€' + 1]gsmCode) {
	for code, r := range gsmBasic {
		if code != escape {
			codes[r] = gsmCode{1, byte(code)}
		}
	}
	for code, r := range gsmExtended {
		codes[r] = gsmCode{2, code}
	}
	return codes
}

// size returns the bytes that a character takes, or 0 if the alphabet lacks it.
func (a Alphabet) size(r rune) int {
	switch {
	case a == GSM && r >= 0 && int(r) < len(gsmCodes):
		return int(gsmCodes[r].size)
	case a == ASCII && r < utf8.RuneSelf, a == Latin1 && r <= 0xFF:
		return 1
	case a == UCS2:
		return 2 * max(utf16.RuneLen(r), 1)
	}
	return 0
}

// Has reports whether the alphabet has a character.
func (a Alphabet) Has(r rune) bool { return a.size(r) > 0 }

// Encode writes a text, or reports false if the alphabet lacks any of it.
func (a Alphabet) Encode(text string) ([]byte, bool) {
	data := make([]byte, 0, len(text))
	for _, r := range text {
		switch size := a.size(r); {
		case size == 0:
			return nil, false
		case a == GSM && size == 2:
			data = append(data, escape, gsmCodes[r].code)
		case a == GSM:
			data = append(data, gsmCodes[r].code)
		case size == 1:
			data = append(data, byte(r))
		case size == 2:
			data = binary.BigEndian.AppendUint16(data, uint16(r))
		default:
			high, low := utf16.EncodeRune(r)
			data = binary.BigEndian.AppendUint32(data, uint32(high)<<16|uint32(low))
		}
	}
	return data, true
}

// Decode reads a text. What it cannot read shows as U+FFFD.
func (a Alphabet) Decode(data []byte) string {
	if a == UCS2 {
		return decodeUCS2(data)
	}
	var text strings.Builder
	for i := 0; i < len(data); i++ {
		r := utf8.RuneError
		switch code := data[i]; {
		case a == Cyrillic:
			r = charmap.ISO8859_5.DecodeByte(code)
		case a == Hebrew:
			r = charmap.ISO8859_8.DecodeByte(code)
		case a == Latin1, a == ASCII && code < utf8.RuneSelf:
			r = rune(code)
		case code >= utf8.RuneSelf:
		case code != escape:
			r = gsmBasic[code]
		case i+1 < len(data) && data[i+1] < utf8.RuneSelf:
			i++
			if r = gsmExtended[data[i]]; r == 0 {
				r = gsmBasic[data[i]]
			}
		}
		text.WriteRune(r)
	}
	return text.String()
}

func decodeUCS2(data []byte) string {
	units := make([]uint16, 0, len(data)/2+1)
	for ; len(data) >= 2; data = data[2:] {
		units = append(units, binary.BigEndian.Uint16(data))
	}
	if len(data) > 0 {
		units = append(units, utf8.RuneError)
	}
	return string(utf16.Decode(units))
}

// ForCoding returns the alphabet that a data_coding names, given what 0 means.
// One that cannot be read as text is Binary.
func ForCoding(coding byte, standard Alphabet) Alphabet {
	switch group := coding >> 4; {
	case coding == 0:
		return standard
	case coding == 1:
		return ASCII
	case coding == 3:
		return Latin1
	case coding == 6:
		return Cyrillic
	case coding == 7:
		return Hebrew
	case coding == 8, group == 0xE, group == 1 && coding&0x0C == 8:
		return UCS2
	case group == 0xC, group == 0xD, group == 0xF && coding&4 == 0, group == 1 && coding&0x0C == 0:
		return GSM
	}
	return Binary
}
