package wire

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestChecksumVectors(t *testing.T) {
	for _, vector := range []struct {
		information string
		terminator  byte
		checksum    string
	}{
		{"123\rABC\r", ETX, "17;"},
		{"123\rA\x1aJB\r", ETX, "19<"},
		{"123\r\r", ETX, "0;5"},
		{"1\r\r", ETX, "050"},
		{"123\r", ETB, "0;<"},
		{"ABC\r", ETX, "0=8"},
		{"1\r" + strings.Repeat("z", 40) + "\r", ETX, "360"},
	} {
		got := Block{[]byte(vector.information), vector.terminator}.Bytes()
		want := "\x02" + vector.information + string(rune(vector.terminator)) + vector.checksum + "\r"
		if string(got) != want {
			t.Errorf("got %s, want %s", Notation(got), Notation([]byte(want)))
		}
	}
}

func TestChecksumIgnoresParity(t *testing.T) {
	if got := Checksum([]byte("\x82\xb1\x8d\x8d\x03")); string(got[:]) != "050" {
		t.Errorf("got %s, want 050", got)
	}
}

func TestJoinFields(t *testing.T) {
	got, err := JoinFields("1", "a\r\n\x1a\x03\x11\x13b", "")
	if want := "1\ra\x1aM\x1aJ\x1aZ\x1aC\x1aQ\x1aSb\r\r"; err != nil || string(got) != want {
		t.Errorf("got %s, %v", Notation(got), err)
	}
	if _, err := JoinFields("1", "5 µg"); err == nil {
		t.Error("a byte above 0x7F was let through")
	}
}

func TestCutChoosesTerminators(t *testing.T) {
	want := []Block{{[]byte("123\r"), ETB}, {[]byte("ABC"), US}, {[]byte("\x1aJD\r"), ETX}}
	if diff := cmp.Diff(want, Cut([]byte("123\rABC\x1aJD\r"), 4)); diff != "" {
		t.Error(diff)
	}
}

func TestFieldsSurviveTheWire(t *testing.T) {
	ascii := rapid.StringOf(rapid.Map(rapid.Int32Range(0, 0x7F), func(r int32) rune { return r }))
	testenv.Property(t, func(t *rapid.T) {
		fields := rapid.SliceOfN(ascii, 1, 4).Draw(t, "fields")
		size := rapid.IntRange(2, MaxInformation).Draw(t, "size")
		payload, err := JoinFields(fields...)
		if err != nil {
			t.Fatal(err)
		}
		var joined []byte
		blocks := Cut(payload, size)
		for i, block := range blocks {
			if len(block.Information) > size || block.Last() != (i == len(blocks)-1) ||
				bytes.HasSuffix(block.Information, []byte{SUB}) {
				t.Fatalf("block %d is %s", i, Notation(block.Bytes()))
			}
			joined = append(joined, block.Information...)
		}
		if got, err := SplitFields(joined); err != nil || !slices.Equal(got, fields) {
			t.Fatalf("got %q, %v", got, err)
		}
	})
}

func TestBadInputIsNamed(t *testing.T) {
	for payload, want := range map[string]error{"1\rA": ErrUnclosed, "A\x1a\r": ErrEscape, "\x1aj\r": ErrEscape} {
		if _, err := SplitFields([]byte(payload)); !errors.Is(err, want) {
			t.Errorf("SplitFields(%q) = %v, want %v", payload, err, want)
		}
	}
}

func scan(stream []byte) []Token {
	var scanner Scanner
	var tokens []Token
	for _, b := range stream {
		tokens = append(tokens, scanner.Scan(b)...)
	}
	return append(tokens, scanner.Flush()...)
}

func TestScanner(t *testing.T) {
	for stream, want := range map[string][]Token{
		"ID=ID=\r\n":              {{Kind: Prompt}, {Kind: Prompt}},
		"Hi ID=":                  {{Kind: Mention}, {Text, "Hi ID=", 0}},
		"211 OK\n\r\x06\r":        {{Text, "211 OK", Sent}, {Kind: Accept}},
		"211\x06":                 {{Text, "211", Sent}, {Kind: Accept}},
		"5110000 bad\r 511 x\x1e": {{Text, "5110000 bad", 0}, {Text, " 511 x", 0}, {Kind: Reject}},
		"\x1b\x00[p\x1b\x1b\x04":  {{Kind: GoAhead}, {Kind: Disconnect}},
		"\x04\x1b[q\x15":          {{Text, "q", 0}, {Kind: Resend}},
	} {
		if diff := cmp.Diff(want, scan([]byte(stream))); diff != "" {
			t.Errorf("%q: %s", stream, diff)
		}
	}
}

func FuzzScanner(f *testing.F) {
	f.Add([]byte("ID=\r110 1.8\r\x06\r\x1b[p\r511 no\r\x1e\r\x1b\x04\r"))
	f.Add(bytes.Repeat([]byte("xID="), MaxLine))
	f.Fuzz(func(t *testing.T, stream []byte) {
		accepts := 0
		for _, token := range scan(stream) {
			if len(token.Text) > MaxLine || Notation([]byte(token.Text)) != token.Text {
				t.Errorf("text %q is too long or does not print", token.Text)
			}
			if token.Kind == Accept {
				accepts++
			}
		}
		if want := bytes.Count(stream, []byte{ACK}); accepts != want {
			t.Errorf("found %d ACKs among %d", accepts, want)
		}
	})
}

func FuzzSplitFields(f *testing.F) {
	f.Add([]byte("123\rA\x1aJB\r"))
	f.Fuzz(func(t *testing.T, payload []byte) {
		fields, err := SplitFields(payload)
		if err != nil {
			return
		}
		joined, err := JoinFields(fields...)
		if err != nil {
			return
		}
		if again, err := SplitFields(joined); err != nil || !slices.Equal(again, fields) {
			t.Errorf("%q came back as %q, %v", fields, again, err)
		}
	})
}
