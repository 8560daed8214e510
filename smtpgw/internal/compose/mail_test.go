package compose

import (
	"bytes"
	"io"
	"mime"
	"mime/quotedprintable"
	"net/mail"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestTextStaysText(t *testing.T) {
	pieces := rapid.SampledFrom([]string{
		"\r", "\n", "\r\n", " ", "\x00", "\xff", ".", "Bcc: x", "=?utf-8?q?x?=", "é", "🚨", "<", ">", strings.Repeat("w", 70), strings.Repeat("x", 1000),
	})
	texts := rapid.Map(rapid.SliceOfN(pieces, 0, 12), func(parts []string) string { return strings.Join(parts, "") })
	testenv.Property(t, func(t *rapid.T) {
		text := texts.Draw(t, "text")
		m := Mail{From: "a@x", To: "b@x", ID: "1@x", Subject: text, Text: text, Answers: &Original{ID: text, Subject: text}}
		if rapid.Bool().Draw(t, "report") {
			m.Report = &Report{Recipient: text, Reason: text}
		}
		raw, err := m.Bytes()
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.SplitSeq(string(raw), "\r\n") {
			if len(line) > 998 || strings.ContainsFunc(line, func(r rune) bool { return r < ' ' || r > '~' }) {
				t.Fatalf("not a line of seven-bit mail: %q", line)
			}
		}
		read, err := mail.ReadMessage(bytes.NewReader(raw))
		if err != nil || read.Header.Get("Bcc") != "" {
			t.Fatalf("%v in\n%s", err, raw)
		}
		if subject, err := new(mime.WordDecoder).DecodeHeader(read.Header.Get("Subject")); err != nil || subject != Start(text, maxSubject) {
			t.Fatalf("the subject became %q, %v", subject, err)
		}
		if m.Report == nil {
			body, err := io.ReadAll(quotedprintable.NewReader(read.Body))
			want := strings.NewReplacer("\r\n", "\r\n", "\r", "\r\n", "\n", "\r\n").Replace(strings.ToValidUTF8(text, "\uFFFD")) + "\r\n"
			if err != nil || string(body) != want {
				t.Fatalf("the body became %q, %v", body, err)
			}
		}
	})
}

func TestStartCutsNoNumber(t *testing.T) {
	for text, want := range map[string]string{"Room 41234": "Room 41234", "Room 412 now": "Room...", "Bed\n4\x03": "Bed 4", "abcdefghijk": "abcdefg..."} {
		testenv.Equal(t, text, Start(text, 10), want)
	}
}
