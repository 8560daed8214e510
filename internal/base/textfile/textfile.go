// Package textfile reads text files in the encodings that editors and
// spreadsheets save them in.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const byteOrderMark = "\uFEFF"

// Decode returns the text of a file in UTF-8 or UTF-16, with or without a byte
// order mark, or else in Windows-1252. Line ends stay as they are. It replaces
// no character: a file that is damaged, or is not text, is an error.
func Decode(content []byte) (string, error) {
	starts := func(prefix string) bool { return bytes.HasPrefix(content, []byte(prefix)) }
	var text string
	var err error
	switch {
	case starts("PK\x03\x04"), starts("\xD0\xCF\x11\xE0"):
		return "", errors.New("this is a workbook or a document, not text: save it as CSV or plain text")
	case starts("\xFF\xFE\x00\x00"), starts("\x00\x00\xFE\xFF"):
		return "", errors.New("this is UTF-32: save it as UTF-8")
	case starts("\xFF\xFE"):
		text, err = fromUTF16(content, binary.LittleEndian)
	case starts("\xFE\xFF"):
		text, err = fromUTF16(content, binary.BigEndian)
	case starts(byteOrderMark):
		text, err = fromUTF8(content)
	default:
		text, err = fromUnmarked(content)
	}
	if err != nil {
		return "", err
	}
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", damaged(before, "text")
	}
	// Some tools add a second mark, and DOS ends a file with Ctrl-Z.
	return strings.TrimRight(strings.TrimLeft(text, byteOrderMark), "\x1A"), nil
}

func damaged(before, encoding string) error {
	return fmt.Errorf("line %d holds bytes that are not %s: save the file as UTF-8", strings.Count(before, "\n")+1, encoding)
}

// fromUnmarked knows UTF-16 by the zero byte in each ASCII character.
func fromUnmarked(content []byte) (string, error) {
	var zeros [2]int
	for i, b := range content {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch many := len(content) / 16; {
	case zeros[1] > max(zeros[0], many):
		return fromUTF16(content, binary.LittleEndian)
	case zeros[0] > max(zeros[1], many):
		return fromUTF16(content, binary.BigEndian)
	case utf8.Valid(content), partlyUTF8(content):
		return fromUTF8(content)
	}
	var text strings.Builder
	for _, b := range content {
		r := charmap.Windows1252.DecodeByte(b)
		if r == utf8.RuneError {
			return "", damaged(text.String(), "UTF-8 or Windows-1252")
		}
		text.WriteRune(r)
	}
	return text.String(), nil
}

// partlyUTF8 spots a UTF-8 file with bytes of another encoding pasted in, whose
// accents Windows-1252 would garble. A pair such as É” is UTF-8 by chance, but
// one that makes a Latin letter, such as Ã©, is not.
func partlyUTF8(content []byte) bool {
	balance := 0
	for _, r := range string(content) {
		switch {
		case r == utf8.RuneError:
			balance--
		case r >= 'À' && r <= 'ÿ':
			return true
		case r >= utf8.RuneSelf:
			balance++
		}
	}
	return balance > 0
}

func fromUTF8(content []byte) (string, error) {
	text := string(content)
	for i, r := range text {
		if r == utf8.RuneError && !strings.HasPrefix(text[i:], "\uFFFD") {
			return "", damaged(text[:i], "UTF-8")
		}
	}
	return text, nil
}

// fromUTF16 is by hand because the library's decoder mends damage silently.
func fromUTF16(content []byte, order binary.ByteOrder) (string, error) {
	var text strings.Builder
	for ; len(content) >= 2; content = content[2:] {
		r := rune(order.Uint16(content))
		if utf16.IsSurrogate(r) {
			if len(content) < 4 {
				break
			}
			content = content[2:]
			if r = utf16.DecodeRune(r, rune(order.Uint16(content))); r == utf8.RuneError {
				break
			}
		}
		text.WriteRune(r)
	}
	if len(content) > 0 {
		return "", damaged(text.String(), "UTF-16")
	}
	return text.String(), nil
}
