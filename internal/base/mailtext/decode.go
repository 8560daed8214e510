package mailtext

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/emersion/go-message/charset"
	"golang.org/x/text/encoding/charmap"
)

const (
	utf8Mark       = "\xEF\xBB\xBF"
	base64Alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
)

var (
	encodedWord = regexp.MustCompile(`=\?([^?\s*]*)(?:\*[^?\s]*)?\?([bBqQ])\?([^?]*)\?=`)
	utf7Run     = regexp.MustCompile(`\+[A-Za-z0-9+/]*-?`)
)

func decodeTransfer(encoding string, body []byte) (data []byte, whole bool) {
	switch strings.NewReplacer("-", "", "_", "").Replace(encoding) {
	case "base64":
		return decodeBase64(body)
	case "quotedprintable":
		return decodeQuoted(body), true
	case "", "7bit", "8bit", "7bits", "8bits", "binary", "none", "plain", "text", "utf8":
		return body, true
	}
	return body, false
}

// decodeBase64 takes blocks in a row, the first even without its padding, and
// stops at the first line that is no base64.
func decodeBase64(body []byte) (data []byte, whole bool) {
	var block []byte
	flush := func() bool {
		digits := bytes.TrimRight(block, "=")
		if len(data) > 0 && len(block)%4 != 0 {
			return false // more likely a word of a footer
		}
		var err error
		data, err = base64.RawStdEncoding.AppendDecode(data, digits)
		block = block[:0]
		return err == nil
	}
	for line := range bytes.Lines(body) {
		line = bytes.TrimSpace(line)
		if len(bytes.Trim(line, base64Alphabet+"=")) > 0 {
			if len(data)+len(block) == 0 && bytes.Contains(line, []byte(" ")) {
				return body, false // it never was encoded
			}
			flush()
			return data, false
		}
		block = append(block, line...)
		ended := len(line) == 0 || line[len(line)-1] == '='
		if ended && len(block)%4 == 0 && !flush() {
			return data, false
		}
	}
	whole = flush()
	return data, whole
}

// decodeQuoted keeps as it is whatever is not quoted-printable.
func decodeQuoted(body []byte) []byte {
	data := make([]byte, 0, len(body))
	for line := range bytes.Lines(body) {
		ended := line[len(line)-1] == '\n'
		line, soft := bytes.CutSuffix(bytes.TrimRight(line, " \t\n"), []byte("="))
		for i := 0; i < len(line); i++ {
			if line[i] == '=' && i+2 < len(line) {
				if longer, err := hex.AppendDecode(data, line[i+1:i+3]); err == nil {
					data, i = longer, i+2
					continue
				}
			}
			data = append(data, line[i])
		}
		if ended && !soft {
			data = append(data, '\n')
		}
	}
	return data
}

// decodeCharset returns UTF-8, and whether that is more than a guess at a
// character set that it does not know.
func decodeCharset(label string, data []byte) (text string, known bool) {
	label = strings.ToLower(strings.Trim(label, `' `))
	switch {
	case bytes.HasPrefix(data, []byte(utf8Mark)):
		label = "utf-8"
	case bytes.HasPrefix(data, []byte("\xFF\xFE")):
		label = "utf-16le"
	case bytes.HasPrefix(data, []byte("\xFE\xFF")):
		label = "utf-16be"
	}
	switch label {
	case "", "utf-8", "utf8", "us-ascii", "ascii", "iso-8859-1", "latin1", "x-unknown", "unknown-8bit":
		return utf8OrWindows(data), true
	case "utf-7", "unicode-1-1-utf-7":
		return decodeUTF7(utf8OrWindows(data)), true
	}
	if reader, err := charset.Reader(label, bytes.NewReader(data)); err == nil {
		if decoded, err := io.ReadAll(reader); err == nil {
			return utf8OrWindows(decoded), true
		}
	}
	return utf8OrWindows(data), utf8.Valid(data) && !bytes.ContainsAny(data, "\x00\x1B")
}

// utf8OrWindows reads each byte that is not part of UTF-8 as Windows-1252.
func utf8OrWindows(data []byte) string {
	var text strings.Builder
	text.Grow(len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text.WriteRune(r)
		data = data[size:]
	}
	return text.String()
}

// decodeUTF7 follows RFC 2152.
func decodeUTF7(text string) string {
	return utf7Run.ReplaceAllStringFunc(text, func(run string) string {
		if run == "+-" {
			return "+"
		}
		units, err := base64.RawStdEncoding.DecodeString(strings.TrimSuffix(run[1:], "-"))
		if err != nil || len(units) == 0 || len(units)%2 != 0 {
			return run
		}
		decoded, _ := decodeCharset("utf-16be", units)
		return decoded
	})
}

// decodeWords reads a header under RFC 2047. Neighbouring words are joined
// before they are converted, since senders split characters between them.
func decodeWords(value string) (text string, whole bool) {
	var out strings.Builder
	var pending []byte
	var label string
	whole = true
	flush := func() {
		decoded, known := decodeCharset(label, pending)
		out.WriteString(decoded)
		pending, whole = nil, whole && known
	}
	at := 0
	for _, word := range encodedWord.FindAllStringSubmatchIndex(value, -1) {
		between, next, payload := value[at:word[0]], value[word[2]:word[3]], value[word[6]:word[7]]
		if at == 0 || !blank(between) {
			flush()
			out.WriteString(utf8OrWindows([]byte(between)))
		} else if !strings.EqualFold(label, next) {
			flush()
		}
		label, at = next, word[1]
		if strings.EqualFold(value[word[4]:word[5]], "q") {
			pending = append(pending, decodeQuoted([]byte(strings.ReplaceAll(payload, "_", "=20")))...)
		} else {
			data, ok := decodeBase64([]byte(payload))
			pending, whole = append(pending, data...), whole && ok
		}
	}
	flush()
	return out.String() + utf8OrWindows([]byte(value[at:])), whole
}
