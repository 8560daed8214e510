package mailtext

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"github.com/emersion/go-message"
)

// What lies beyond these is read as text.
const (
	maxHeaderBytes = 256 << 10
	maxFields      = 1000
)

var (
	// fieldStart takes any name that RFC 5322 allows, but not the 10 of "10:45".
	fieldStart = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9_.-]*|[Xx]-[!-9;-~]*)[ \t]*:|^([!-9;-~]+):(?:\s|$)`)
	usualName  = regexp.MustCompile(`^[a-z][a-z0-9]*-[a-z0-9_.-]*$`)
	mimeField  = regexp.MustCompile(`(?i)^(?:Content-Type|Content-Transfer-Encoding|MIME-Version):`)
	mboxLine   = regexp.MustCompile(`^From \S+[^\n]*\n`)
	mediaName  = regexp.MustCompile(`^[\w.+-]+(?:/[\w.+-]+)?`)
	parameter  = regexp.MustCompile(`([\w-]+)\s*=\s*(?:"([^"]*)"?|([^;\s]*))`)
)

// A field is a line that looks like a header, and the lines that continue it.
type field struct {
	name  string
	start int
	raw   []byte
}

func (f field) value() string {
	_, value, _ := bytes.Cut(f.raw, []byte(":"))
	return strings.TrimSpace(strings.ReplaceAll(string(value), "\n", ""))
}

// familiar tells a header from a line of an alarm such as "From: ICU".
func (f field) familiar() bool {
	switch f.name {
	case "from", "to", "cc", "sender", "reply-to":
		return bytes.ContainsAny(f.raw, "@<")
	case "subject", "message-id", "mime-version", "received", "return-path", "auto-submitted":
		return true
	}
	return strings.HasPrefix(f.name, "content-") || strings.HasPrefix(f.name, "x-")
}

// standard is true of the fields that programs write, familiar or not.
func (f field) standard() bool {
	names := []string{"from", "to", "cc", "bcc", "date", "importance", "priority", "precedence", "references", "organization"}
	return f.familiar() || usualName.MatchString(f.name) || slices.Contains(names, f.name)
}

// splitMail is split for a whole mail, which may come from an mbox file.
func splitMail(raw []byte) (message.Header, []byte) {
	if line := mboxLine.Find(raw); line != nil {
		if header, body := split(raw[len(line):]); header.Len() > 0 {
			return header, body
		}
	}
	return split(raw)
}

// split starts the body at the first line that is no header, where
// message.Read would give up or take the text for a header.
func split(raw []byte) (header message.Header, body []byte) {
	fields, end := leadingFields(raw)
	if !slices.ContainsFunc(fields, field.familiar) {
		return header, bytes.TrimPrefix(raw, []byte("\n"))
	}
	body, separated := bytes.CutPrefix(raw[end:], []byte("\n"))
	if !separated || len(bytes.TrimSpace(body)) == 0 {
		// The text may itself begin like a header, as "ALARM: zone 3" does.
		for last := len(fields) - 1; !fields[last].standard(); last-- {
			body, fields = raw[fields[last].start:], fields[:last]
		}
	}
	for _, f := range slices.Backward(fields) {
		header.Add(f.name, f.value())
	}
	return header, body
}

func leadingFields(raw []byte) (fields []field, end int) {
	sure := lastMIMEField(raw)
	for line := range bytes.Lines(raw) {
		if end+len(line) > maxHeaderBytes || len(fields) == maxFields {
			break
		}
		if name := fieldStart.FindSubmatch(line); name != nil {
			fields = append(fields, field{name: strings.ToLower(string(name[1]) + string(name[2])), start: end})
		} else if len(fields) == 0 || line[0] != ' ' && line[0] != '\t' && end > sure {
			break
		}
		end += len(line)
		last := &fields[len(fields)-1]
		last.raw = raw[last.start:end]
	}
	return fields, end
}

// lastMIMEField returns where the last MIME field before an empty line starts,
// or 0. A stray line above it is a header that was badly folded: taking it for
// the text would page the other headers, and the text still encoded.
func lastMIMEField(raw []byte) (last int) {
	at := 0
	for line := range bytes.Lines(raw[:min(len(raw), maxHeaderBytes)]) {
		switch {
		case line[0] == '\n':
			return last
		case bytes.HasPrefix(line, []byte("--")): // what follows may be a part's
			return 0
		case mimeField.Match(line):
			last = at
		}
		at += len(line)
	}
	return 0
}

// contentType reads the header whatever its quotes and semicolons.
func contentType(header message.Header) (media string, parameters map[string]string) {
	value := header.Get("Content-Type")
	parameters = map[string]string{}
	for _, match := range parameter.FindAllStringSubmatch(value, 32) {
		parameters[strings.ToLower(match[1])] = match[2] + match[3]
	}
	media = strings.ToLower(mediaName.FindString(strings.TrimLeft(value, `"`)))
	switch {
	case media == "html":
		media = "text/html"
	case !strings.Contains(media, "/"):
		media = "text/plain"
	}
	return media, parameters
}

// keyword returns the first word of a header, in lower case.
func keyword(header message.Header, name string) string {
	value := strings.TrimLeft(header.Get(name), `"`)
	if end := strings.IndexAny(value, " \t;(\""); end >= 0 {
		value = value[:end]
	}
	return strings.ToLower(value)
}
