// Package compose writes the mail that the smtp link sends, and the fax pages
// attached to it. Text given to it stays text: it cannot add a header or a part.
package compose

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/emersion/go-message"
	"github.com/emersion/go-message/mail"

	"github.com/pagerbridge/pagerbridge/bridge"
)

const (
	maxSubject   = 250
	maxMessageID = 900 // with its header's name, still within a line of mail
)

var messageIDForm = regexp.MustCompile(`^[!-;=?-~]+$`)

// A Mail is one message to write. The caller has checked its addresses.
type Mail struct {
	FromName, From, To string
	// ReplyTo may be empty.
	ReplyTo string
	// ID is the Message-ID, without angle brackets.
	ID            string
	Date          time.Time
	Subject, Text string
	Priority      bridge.Priority
	Hops          int
	// Answers is the mail that this one answers, if any.
	Answers *Original
	// Report, which needs Answers, makes the mail a delivery report.
	Report *Report
	// PDF is attached if it is not empty.
	PDF []byte
}

// Original is what is remembered of a mail that came in.
type Original struct {
	// ID is its Message-ID, with or without angle brackets. One that a header
	// cannot hold is left out.
	ID      string
	Subject string
}

func (o *Original) messageID() string {
	id := strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(o.ID), "<"), ">")
	if len(id) > maxMessageID || !messageIDForm.MatchString(id) {
		return ""
	}
	return "<" + id + ">"
}

type part struct {
	header  message.Header
	content []byte
}

func newPart(kind, encoding string, content []byte) part {
	p := part{content: content}
	p.header.Set("Content-Type", kind)
	p.header.Set("Content-Transfer-Encoding", encoding)
	return p
}

// Bytes returns the mail in seven-bit form, with CRLF line ends.
func (m *Mail) Bytes() ([]byte, error) {
	header := m.header()
	lines := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.ToValidUTF8(m.Text, "\uFFFD"))
	text := newPart("text/plain; charset=utf-8", "quoted-printable", []byte(lines+"\n"))
	switch {
	case m.Report != nil:
		header.SetContentType("multipart/report", map[string]string{"report-type": "delivery-status"})
		return multipart(header, text, m.Report.status(), m.Answers.headers())
	case len(m.PDF) > 0:
		pdf := newPart("application/pdf; name=page.pdf", "base64", m.PDF)
		pdf.header.Set("Content-Disposition", "attachment; filename=page.pdf")
		header.SetContentType("multipart/mixed", nil)
		return multipart(header, text, pdf)
	}
	for fields := text.header.Fields(); fields.Next(); {
		header.Set(fields.Key(), fields.Value())
	}
	var out bytes.Buffer
	w, err := message.CreateWriter(&out, header)
	if err == nil {
		err = writeAll(w, text.content)
	}
	return out.Bytes(), err
}

func multipart(header message.Header, parts ...part) ([]byte, error) {
	var out bytes.Buffer
	whole, err := message.CreateWriter(&out, header)
	if err != nil {
		return nil, err
	}
	for _, p := range parts {
		w, err := whole.CreatePart(p.header)
		if err != nil {
			return nil, err
		}
		if err := writeAll(w, p.content); err != nil {
			return nil, err
		}
	}
	err = whole.Close()
	return out.Bytes(), err
}

func writeAll(w io.WriteCloser, content []byte) error {
	if _, err := w.Write(content); err != nil {
		return err
	}
	return w.Close()
}

func (m *Mail) header() message.Header {
	var h mail.Header
	h.SetDate(m.Date)
	h.SetAddressList("From", []*mail.Address{{Name: m.FromName, Address: m.From}})
	h.Set("To", "<"+m.To+">")
	if m.ReplyTo != "" {
		h.Set("Reply-To", "<"+m.ReplyTo+">")
		// Replies carry this on, even if a provider replaces the Message-ID and Reply-To.
		h.Set("References", "<"+m.ReplyTo+">")
	}
	h.Set("Subject", headerText(m.Subject))
	h.SetMessageID(m.ID)
	h.Set("Auto-Submitted", "auto-generated")
	if m.Answers != nil {
		h.Set("Auto-Submitted", "auto-replied")
		if id := m.Answers.messageID(); id != "" {
			h.AddRaw([]byte("In-Reply-To: " + id + "\r\n"))
			h.AddRaw([]byte("References: " + id + "\r\n"))
		}
	}
	h.Set("X-Auto-Response-Suppress", "All")
	h.Set("X-Pagerbridge-Hops", strconv.Itoa(m.Hops))
	h.Set("Importance", m.Priority.String())
	h.Set("X-Priority", map[string]string{"high": "1", "normal": "3", "low": "5"}[m.Priority.String()])
	return h.Header
}

// Start returns the start of a text as one line of at most limit characters.
// If there was more, it ends in three dots, and not inside a word or number
// unless the first is too long itself.
func Start(text string, limit int) string {
	const mark = "..."
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	line := []rune(strings.Join(words, " "))
	if len(line) <= limit {
		return string(line)
	}
	room := limit - len(mark)
	for end := room; end > 0; end-- {
		if line[end] == ' ' {
			return string(line[:end]) + mark
		}
	}
	return string(line[:room]) + mark
}

// headerText makes text the value of an unstructured header. The libraries
// pass ASCII as it is, but readers would decode whatever looks like an encoded
// word, and folding may break a long word.
func headerText(text string) string {
	const wordBytes, longWord = 39, 60
	text = Start(text, maxSubject)
	plain := !strings.Contains(text, "=?") && !strings.ContainsFunc(text, func(r rune) bool { return r > '~' })
	for word := range strings.FieldsSeq(text) {
		plain = plain && len(word) <= longWord
	}
	if plain {
		return text
	}
	var words []string
	for start := 0; start < len(text); {
		piece := strings.ToValidUTF8(text[start:min(start+wordBytes, len(text))], "") // drops a character cut in two
		words = append(words, fmt.Sprintf("=?utf-8?b?%s?=", base64.StdEncoding.EncodeToString([]byte(piece))))
		start += len(piece)
	}
	return strings.Join(words, " ")
}
