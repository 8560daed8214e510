package mailtext

import (
	"cmp"
	"net/mail"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	hopsHeader = "X-Pagerbridge-Hops"
	// maxReturnedIDs bounds the ids that are taken from a report's text.
	maxReturnedIDs = 4
)

var (
	returnedID     = regexp.MustCompile(`(?im)^[ \t>]*Message-ID[ \t]*:\s*<[^<>\s]{1,256}>`)
	returnedThread = regexp.MustCompile(`(?im)^[ \t>]*References[ \t]*:(?:\s*<[^<>\s]{1,256}>){1,2}`)
	bracketed      = regexp.MustCompile(`<[^<>]+>`)
	mailbox        = regexp.MustCompile(`[^\s<>(),;:"]+@[\w.-]+`)
)

// From returns the author's bare address, or "".
func (m *Mail) From() string { return addressIn(m.header.Get("From")) }

func addressIn(field string) string {
	field = oneLine(utf8OrWindows([]byte(field)))
	if inner := bracketed.FindAllString(field, -1); inner != nil {
		field = inner[len(inner)-1] // a name may look like an address
	}
	return mailbox.FindString(field)
}

// Date returns when the mail was written, or zero if it does not say or the
// device's clock is absurd.
func (m *Mail) Date() time.Time {
	date, err := mail.ParseDate(m.header.Get("Date"))
	if err != nil || date.Year() < 1970 || date.Year() > 2200 {
		return time.Time{}
	}
	return date.UTC()
}

// ID returns the Message-ID, with its brackets.
func (m *Mail) ID() string {
	id := oneLine(utf8OrWindows([]byte(m.header.Get("Message-Id"))))
	if inner := bracketed.FindString(id); inner != "" {
		return inner
	}
	if id = strings.Trim(id, "<> "); id == "" {
		return ""
	}
	return "<" + id + ">"
}

// Answers returns the id of the mail that this one answers, if it names one,
// without its brackets.
func (m *Mail) Answers() []string {
	if parent := idsIn(m.header.Get("In-Reply-To")); parent != nil {
		return parent[:1]
	}
	thread := idsIn(m.header.Get("References"))
	return thread[max(len(thread)-1, 0):]
}

// About returns the ids that a report may be about: the one that it answers,
// and those of the mail which it returns.
func (m *Mail) About() []string {
	ids := m.Answers()
	for _, field := range append([]string{m.returned}, returnedID.FindAllString(m.Body, maxReturnedIDs)...) {
		if found := idsIn(field); found != nil {
			ids = append(ids, found[0])
		}
	}
	return ids
}

// AnsweredThread returns the id that the answered mail itself referred to, if any.
func (m *Mail) AnsweredThread() []string {
	if thread := idsIn(m.header.Get("References")); len(thread) > 1 {
		return thread[len(thread)-2 : len(thread)-1]
	}
	return nil
}

// ReturnedThread returns the id that a returned mail refers to, if it has just one.
func (m *Mail) ReturnedThread() []string {
	if thread := idsIn(cmp.Or(m.returnedThread, returnedThread.FindString(m.Body))); len(thread) == 1 {
		return thread
	}
	return nil
}

func idsIn(field string) []string {
	ids := bracketed.FindAllString(field, -1)
	for i, id := range ids {
		ids[i] = strings.Trim(id, "<>")
	}
	return ids
}

// Hops returns how many bridges the mail has crossed: at least one, if it has
// their marker.
func (m *Mail) Hops() int {
	if !m.header.Has(hopsHeader) {
		return 0
	}
	hops, _ := strconv.ParseUint(keyword(m.header, hopsHeader), 10, 16) // an overflow gives the maximum
	return max(int(hops), 1)
}

// A Priority is how urgent a mail says that it is.
type Priority int

// The priorities.
const (
	Low Priority = iota - 1
	Normal
	High
)

// Priority is the highest that any of the usual headers gives.
func (m *Mail) Priority() Priority {
	priority := Normal
	for _, name := range []string{"X-Priority", "Importance", "Priority", "X-MSMail-Priority"} {
		switch keyword(m.header, name) {
		case "1", "2", "high", "highest", "urgent":
			return High
		case "4", "5", "low", "lowest", "non-urgent":
			priority = Low
		}
	}
	return priority
}
