package sms

import (
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestEachPartFitsAndReadsAlone(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		alphabet := rapid.SampledFrom([]Alphabet{GSM, ASCII, Latin1, UCS2}).Draw(t, "alphabet")
		letters := rapid.RuneFrom([]rune("a@[€éµΩ🚑")).Filter(alphabet.Has)
		text, wide := rapid.StringOfN(letters, 60, 500, -1).Draw(t, "text"), rapid.Bool().Draw(t, "wide")
		data, _ := alphabet.Encode(text)
		parts, read := alphabet.Split(data, wide), ""
		for _, part := range parts {
			bits := 8 * len(part)
			if alphabet == GSM || alphabet == ASCII {
				bits = 7 * len(part)
			}
			if len(parts) > 1 {
				bits += 8 * len(Place{}.Header(wide))
			}
			if read += alphabet.Decode(part); bits > 8*140 {
				t.Fatalf("a part has %d bits", bits)
			}
		}
		if read != text {
			t.Fatalf("it reads %q", read)
		}
	})
}

func TestDecodingByDataCoding(t *testing.T) {
	for _, c := range []struct {
		coding     byte
		data, want string
	}{
		{0, "\x1bA\x80\x1b", "A\uFFFD\uFFFD"}, {1, "@\xe9", "@\uFFFD"}, {3, "\xe9", "é"}, {6, "\xb4", "Д"}, {7, "\xe0", "א"},
		{8, "\x00A\x00", "A\uFFFD"}, {0x18, "\x00A", "A"}, {0xF0, "\x00", "@"},
	} {
		testenv.Equal(t, c.want, ForCoding(c.coding, GSM).Decode([]byte(c.data)), c.want)
	}
	for _, coding := range []byte{2, 4, 5, 0xF5} {
		testenv.Equal(t, "alphabet", ForCoding(coding, GSM), Binary)
	}
}

func FuzzUserData(f *testing.F) {
	f.Add(byte(0), []byte("\x05\x00\x03\x2a\x02\x01a\x1be"))
	f.Add(byte(8), []byte("\x06\x08\x04\x01\x2a\x02\x01\xd8\x3d\xde\x91"))
	f.Fuzz(func(t *testing.T, coding byte, data []byte) {
		if _, rest, err := CutHeader(data); err == nil {
			testenv.Equal(t, "the rest", rest, data[1+int(data[0]):])
		}
		testenv.Equal(t, "valid UTF-8", utf8.ValidString(ForCoding(coding, GSM).Decode(data)), true)
	})
}
