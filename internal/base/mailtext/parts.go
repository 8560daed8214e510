package mailtext

import (
	"bytes"
	"iter"
	"strings"

	"github.com/emersion/go-message"

	"github.com/pagerbridge/pagerbridge/internal/base/htmltext"
)

// Limits on one mail. Going beyond one makes the text incomplete.
const (
	maxDepth     = 16
	maxParts     = 200
	maxTextBytes = 1 << 20 // of text parts, before decoding
)

const forwardedLine = "----- Forwarded message -----"

// found is the text in a part and those inside it.
type found struct {
	inline string
	// html is set if the inline text was written as HTML.
	html bool
	// attached is the text of attachments, for a mail that has no other.
	attached   string
	incomplete bool
}

func (f found) usable() bool { return !blank(f.inline) && !f.incomplete }

// machineParts is what a mail holds for programs to read.
type machineParts struct {
	// status is the first delivery-status part, which may be in a forwarded mail.
	status          string
	statusForwarded bool
	// disposition is set by a read receipt's part.
	disposition bool
	// returned is the Message-ID of the first mail, or mail's header, inside, and
	// returnedThread its References.
	returned, returnedThread string
	emoji                    string
}

type walker struct {
	machineParts
	partsLeft, bytesLeft int
	// forwards counts the forwarded mails around the part being read.
	forwards int
}

func (w *walker) entity(header message.Header, body []byte, depth int) found {
	if w.partsLeft--; w.partsLeft < 0 || depth > maxDepth {
		return found{incomplete: true}
	}
	media, parameters := contentType(header)
	switch {
	case media == "multipart/encrypted" || strings.HasSuffix(media, "pkcs7-mime") || media == "message/partial" || media == "message/external-body":
		return found{incomplete: true}
	case strings.HasPrefix(media, "multipart/"):
		return w.multipart(media, parameters["boundary"], body, depth)
	case strings.HasSuffix(media, "delivery-status"):
		if w.status == "" || w.statusForwarded && w.forwards == 0 {
			w.status, w.statusForwarded = start(w.text(header, body).inline, maxReportText), w.forwards > 0
		}
	case strings.HasSuffix(media, "disposition-notification"):
		w.disposition = w.disposition || w.forwards == 0
	case strings.HasSuffix(media, "rfc822-headers"), media == "message/global-headers":
		fields := w.text(header, body).inline
		w.noteReturned(returnedID.FindString(fields), returnedThread.FindString(fields))
	case strings.HasPrefix(media, "message/"):
		return w.forwarded(header, body, depth)
	case w.forwards == 0 && (media == gmailReaction || keyword(header, "Content-Disposition") == "reaction"):
		w.emoji = emojiIn(media, w.text(header, body).inline)
		return found{attached: w.emoji}
	case strings.HasPrefix(media, "text/") && keyword(header, "Content-Disposition") == "attachment":
		if len(body) <= w.bytesLeft/2 { // a long log must not crowd out the text
			if text := w.text(header, body); text.usable() {
				return found{attached: text.inline}
			}
		}
	case strings.HasPrefix(media, "text/"), depth == 0 && media == "application/json":
		return w.text(header, body)
	}
	return found{}
}

// decoded undoes the transfer encoding of as much as the limit still allows.
func (w *walker) decoded(header message.Header, body []byte) (data []byte, whole bool) {
	size := min(len(body), w.bytesLeft)
	w.bytesLeft -= size
	data, whole = decodeTransfer(keyword(header, "Content-Transfer-Encoding"), body[:size])
	return data, whole && size == len(body)
}

func (w *walker) text(header message.Header, body []byte) found {
	media, parameters := contentType(header)
	data, whole := w.decoded(header, body)
	label := parameters["charset"]
	if label == "" && media == "text/html" {
		label = htmltext.Charset(data)
	}
	text, known := decodeCharset(label, data)
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
	closed := true
	html := media == "text/html" || htmltext.IsDocument(text) || !header.Has("Content-Type") && htmltext.IsFragment(text)
	if html {
		text, closed = htmltext.Text(text)
	} else if strings.EqualFold(parameters["format"], "flowed") {
		text = unflow(text, strings.EqualFold(parameters["delsp"], "yes"))
	}
	return found{inline: text, html: html, incomplete: !whole || !known || !closed}
}

func (w *walker) noteReturned(id, thread string) {
	if w.returned == "" {
		w.returned, w.returnedThread = id, thread
	}
}

func (w *walker) forwarded(outer message.Header, raw []byte, depth int) found {
	whole := true
	if encoding := keyword(outer, "Content-Transfer-Encoding"); encoding == "base64" || encoding == "quoted-printable" {
		raw, whole = w.decoded(outer, raw)
		raw = plainLineEnds(raw)
	}
	header, body := splitMail(raw)
	w.noteReturned(header.Get("Message-Id"), header.Get("References"))
	w.forwards++
	text := w.entity(header, body, depth+1)
	w.forwards--
	subject, readable := decodeWords(header.Get("Subject"))
	text.inline = forwardedLine + "\n" + subject + "\n" + text.inline
	text.incomplete = text.incomplete || !whole || !readable
	return text
}

func (w *walker) multipart(media, boundary string, body []byte, depth int) found {
	var texts []found
	for part := range parts(body, boundary) {
		header, content := split(part)
		if media == "multipart/digest" && !header.Has("Content-Type") {
			header.Set("Content-Type", "message/rfc822") // RFC 2046, 5.1.5
		}
		if texts = append(texts, w.entity(header, content, depth+1)); w.partsLeft < 0 {
			break
		}
	}
	if len(texts) == 0 {
		return w.text(message.Header{}, body)
	}
	if media == "multipart/alternative" {
		if best, ok := bestOf(texts); ok {
			return best
		}
	}
	var all found
	var inline, attached []string
	for _, text := range texts {
		if !blank(text.inline) {
			inline, all.html = append(inline, strings.TrimSpace(text.inline)), all.html || text.html
		}
		attached = append(attached, text.attached)
		all.incomplete = all.incomplete || text.incomplete
	}
	all.inline, all.attached = strings.Join(inline, "\n\n"), strings.Join(attached, "\n\n")
	return all
}

// parts yields what lies between boundaries. Unlike go-message's reader it
// goes on past damaged headers, needs no closing boundary and copies nothing.
func parts(body []byte, boundary string) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		delimiter := []byte("--" + boundary)
		start, at := -1, 0
		for line := range bytes.Lines(body) {
			rest, isDelimiter := bytes.CutPrefix(line, delimiter)
			rest = bytes.TrimSpace(rest)
			closing := string(rest) == "--"
			if boundary != "" && isDelimiter && (closing || len(rest) == 0 || string(rest) == "-") {
				if start >= 0 && !yield(bytes.TrimSuffix(body[start:at], []byte("\n"))) || closing {
					return
				}
				start = at + len(line)
			}
			at += len(line)
		}
		if start >= 0 {
			yield(body[start:])
		}
	}
}

// unflow joins the lines that were wrapped under RFC 3676. Quoted lines stay
// as they are, so that an answer below one is not joined to it.
func unflow(text string, deleteSpace bool) string {
	var out strings.Builder
	open := false
	for line := range strings.Lines(text) {
		quoted := strings.HasPrefix(line, ">")
		if open && quoted {
			out.WriteByte('\n')
		}
		line = strings.TrimPrefix(strings.TrimSuffix(line, "\n"), " ")
		open = !quoted && strings.HasSuffix(line, " ") && line != "-- "
		if open && deleteSpace {
			line = line[:len(line)-1]
		}
		out.WriteString(line)
		if !open {
			out.WriteByte('\n')
		}
	}
	return out.String()
}
