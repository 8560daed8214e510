package mailtext

import (
	"bytes"
	"cmp"
	"iter"
	"strings"

	"github.com/emersion/go-message"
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
	// attached is the text of attachments, for a mail that has no other.
	attached   string
	incomplete bool
}

func (f found) usable() bool { return !blank(f.inline) && !f.incomplete }

type walker struct {
	partsLeft, bytesLeft int
	status, returned     string
}

func (w *walker) entity(header message.Header, body []byte, depth int) found {
	if w.partsLeft--; w.partsLeft < 0 || depth > maxDepth {
		return found{incomplete: true}
	}
	media, parameters := contentType(header)
	switch {
	case media == "multipart/encrypted" || strings.HasSuffix(media, "pkcs7-mime") || media == "message/partial":
		return found{incomplete: true}
	case strings.HasPrefix(media, "multipart/"):
		return w.multipart(media, parameters["boundary"], body, depth)
	case media == "message/rfc822":
		return w.forwarded(header, body, depth)
	case strings.HasSuffix(media, "delivery-status"):
		if w.status == "" { // a later one belongs to the returned mail
			w.status = w.text(header, body).inline
		}
	case media == "text/rfc822-headers":
		w.returned = cmp.Or(w.returned, returnedID.FindString(w.text(header, body).inline))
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
		label = declaredCharset(data)
	}
	text, known := decodeCharset(label, data)
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
	closed := true
	if media == "text/html" {
		text, closed = fromHTML(text)
	} else if strings.EqualFold(parameters["format"], "flowed") {
		text = unflow(text, strings.EqualFold(parameters["delsp"], "yes"))
	}
	return found{inline: text, incomplete: !whole || !known || !closed}
}

func (w *walker) forwarded(outer message.Header, raw []byte, depth int) found {
	whole := true
	if encoding := keyword(outer, "Content-Transfer-Encoding"); encoding == "base64" || encoding == "quoted-printable" {
		raw, whole = w.decoded(outer, raw)
		raw = plainLineEnds(raw)
	}
	header, body := splitMail(raw)
	w.returned = cmp.Or(w.returned, header.Get("Message-Id"))
	text := w.entity(header, body, depth+1)
	subject, readable := decodeWords(header.Get("Subject"))
	text.inline = forwardedLine + "\n" + subject + "\n" + text.inline
	text.incomplete = text.incomplete || !whole || !readable
	return text
}

func (w *walker) multipart(media, boundary string, body []byte, depth int) found {
	var all, best found
	var inline, attached []string
	count := 0
	for part := range parts(body, boundary) {
		count++
		header, content := split(part)
		text := w.entity(header, content, depth+1)
		if media == "multipart/alternative" && text.usable() {
			return text // the plainest comes first
		}
		if !blank(text.inline) {
			inline, best = append(inline, strings.TrimSpace(text.inline)), text
		}
		attached = append(attached, text.attached)
		all.incomplete = all.incomplete || text.incomplete
		if w.partsLeft < 0 {
			break
		}
	}
	switch {
	case count == 0:
		return w.text(message.Header{}, body)
	case media == "multipart/alternative" && len(inline) > 0:
		return best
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
