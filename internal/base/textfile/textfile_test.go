package textfile_test

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/pagerbridge/pagerbridge/internal/base/textfile"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestEachEncodingGivesTheSameText(t *testing.T) {
	const western, wide = "name\r\nZoë – 5 € “CAFÉ”\n", "name\r\n一病棟 📟 \uFFFD\n"
	check := func(e encoding.Encoding, want string) {
		content, err := e.NewEncoder().Bytes([]byte(want))
		testenv.NoError(t, err)
		got, err := textfile.Decode(content)
		testenv.NoError(t, err)
		testenv.Equal(t, fmt.Sprint(e), got, want)
	}
	check(charmap.Windows1252, western)
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, text := range []string{western, wide, ""} {
			check(e, text)
		}
	}
}

func TestMarksAreNotText(t *testing.T) {
	got, err := textfile.Decode([]byte("\uFEFF\uFEFFa\r\n\x1A"))
	testenv.NoError(t, err)
	testenv.Equal(t, "text", got, "a\r\n")
}

func TestDamageIsNamed(t *testing.T) {
	for content, want := range map[string]string{
		"PK\x03\x04\x14\x00":              "workbook",
		"\xFF\xFE\x00\x00a\x00\x00\x00":   "UTF-32",
		"\uFEFFa\nZo\xEB\n":               "line 2 holds bytes that are not UTF-8",
		"\xFF\xFEa\x00\n\x00b":            "line 2 holds bytes that are not UTF-16",
		"\xFF\xFE\x3D\xD8a\x00":           "line 1 holds bytes that are not UTF-16",
		"\xFF\xFEa\x00\x3D\xD8":           "line 1 holds bytes that are not UTF-16",
		"Zoë\nZo\xEB":                     "line 2 holds bytes that are not UTF-8",
		"病棟\nZo\xEB":                      "line 2 holds bytes that are not UTF-8",
		"a\n\n\x81":                       "line 3 holds bytes that are not UTF-8 or Windows-1252",
		"a long enough line\nwith a \x00": "line 2 holds bytes that are not text",
	} {
		_, err := textfile.Decode([]byte(content))
		testenv.Contains(t, fmt.Sprint(err), want)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\x00b\x00", "\xFE\xFF\xD8\x3D\xDC\xDF", "\uFEFFé", "\xE9"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		text, err := textfile.Decode(content)
		if err != nil {
			return
		}
		if !utf8.ValidString(text) || strings.Contains(text, "\x00") {
			t.Fatalf("%q is not text", text)
		}
		again, err := textfile.Decode([]byte("\uFEFF" + text))
		testenv.NoError(t, err)
		testenv.Equal(t, "saved as UTF-8", again, text)
	})
}
