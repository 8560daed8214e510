package mailtext

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// Kind says who wrote a mail, and why.
type Kind int

// The kinds. From AutoReply on, a mail is only a reaction to another.
const (
	Personal  Kind = iota
	Automatic      // shows some sign of a program, as alarms do
	AutoReply
	Report // of a delay, a delivery or a reading
	Bounce
)

var (
	automaticSubject = regexp.MustCompile(`(?i)^(?:\[[^\]]*\]:?\s*|\*+\w+\*+\s*|external:\s*)*(?:auto(?:matic|mated)?[ -]?(?:reply|response)|auto:|out of (?:the )?office|undeliverable|automatische antwort|abwesenheitsnotiz|réponse automatique|respuesta automática|resposta automática|risposta automatica|automatisch antwoord|autosvar)`)
	daemon           = regexp.MustCompile(`(?i)\b(?:mailer-daemon|postmaster)\b`)
	failureSubject   = regexp.MustCompile(`(?i)undeliver|failure|failed|returned mail`)
	delaySubject     = regexp.MustCompile(`(?i)delay|warning`)
	failedAction     = regexp.MustCompile(`(?im)^Action:\s*failed`)
	failedStatus     = regexp.MustCompile(`(?im)^Status:\s*([45]\.\d{1,3}\.\d{1,3})`)
	returnedID       = regexp.MustCompile(`(?im)^Message-ID:\s*<[^<>\s]{1,256}>`)
	bracketed        = regexp.MustCompile(`<[^<>]+>`)
)

const hopsHeader = "X-Pagerbridge-Hops"

// Kind judges a mail by its headers, and by whether its envelope has a sender.
func (m *Mail) Kind(nullSender bool) Kind {
	media, _ := contentType(m.header)
	submitted := keyword(m.header, "Auto-Submitted")
	fromDaemon := daemon.MatchString(m.header.Get("From"))
	// Alarms come from postmaster too, and speak of failures.
	bounceInWords := m.header.Has("X-Failed-Recipients") || nullSender && fromDaemon && failureSubject.MatchString(m.Subject)
	// After a colon comes the page's own subject, which may well be a warning.
	verdict, _, _ := strings.Cut(externalTag.ReplaceAllString(m.Subject, ""), ":")
	switch {
	case media == "multipart/report" && failedAction.MatchString(m.status):
		return Bounce
	case media == "multipart/report":
		return Report
	case bounceInWords && !delaySubject.MatchString(verdict):
		return Bounce
	case submitted == "auto-replied":
		return AutoReply
	case submitted != "" && submitted != "no", nullSender, fromDaemon, automaticSubject.MatchString(m.Subject),
		slices.Contains([]string{"bulk", "junk", "auto_reply"}, keyword(m.header, "Precedence")),
		slices.ContainsFunc([]string{"X-Autoreply", "X-Autorespond", "X-Apple-Action", hopsHeader}, m.header.Has):
		return Automatic
	}
	return Personal
}

// Status returns a bounce's code, such as 5.1.1, if it has one. Its words are
// left out, since they may quote the page.
func (m *Mail) Status() string {
	if match := failedStatus.FindStringSubmatch(m.status); match != nil {
		return match[1]
	}
	return ""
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

// About returns the ids that a report may be about, without their brackets:
// the one that it answers, and that of the mail which it returns.
func (m *Mail) About() (ids []string) {
	for _, field := range []string{m.header.Get("In-Reply-To"), m.returned, returnedID.FindString(m.Body)} {
		if id := bracketed.FindString(field); id != "" {
			ids = append(ids, strings.Trim(id, "<>"))
		}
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

// Priority is the highest that any of the usual headers gives.
func (m *Mail) Priority() bridge.Priority {
	priority := bridge.Normal
	for _, name := range []string{"X-Priority", "Importance", "Priority", "X-MSMail-Priority"} {
		switch keyword(m.header, name) {
		case "1", "2", "high", "highest", "urgent":
			return bridge.High
		case "4", "5", "low", "lowest", "non-urgent":
			priority = bridge.Low
		}
	}
	return priority
}
