package mailtext

import (
	"slices"
	"strings"
)

const (
	// maxReportText is how much of a report's own text is searched.
	maxReportText          = 16 << 10
	failedRecipientsHeader = "X-Failed-Recipients"
)

// signs are what suggests that a mail is a mail system's report. No form is
// common to all systems, and each sign alone is also seen in other mail.
type signs struct {
	// These are set by a report's MIME types and headers.
	structured, failedRecipients, disposition bool
	// These say who sent it: a mail system, some program, or perhaps a program.
	mailSystem, unattended, shared bool
	nullSender                     bool
	autoReply                      bool
	// fields is RFC 3464's part, wherever it was found.
	fields string
	// verdict is the mail system's part of the subject, and text its own words.
	verdict, text string
	// returned is set if it holds a copy of a mail.
	returned bool
}

func (m *Mail) signs(sender string) signs {
	s := signs{
		structured:       m.isStructuredReport(),
		mailSystem:       m.fromMailSystem(sender),
		unattended:       m.from(unattended, sender),
		shared:           m.from(shared, sender),
		nullSender:       sender == "",
		autoReply:        automaticSubject.MatchString(m.Subject),
		failedRecipients: m.header.Has(failedRecipientsHeader),
		disposition:      m.disposition,
		verdict:          verdictOf(m.Subject),
		text:             start(m.Body, maxReportText),
		returned:         m.returned != "" || returnedID.MatchString(m.Body),
	}
	if at := returnedCopy.FindStringIndex(s.text); at != nil {
		s.text = s.text[:at[0]]
	}
	if !s.mailSystem && !s.nullSender {
		s.text = withoutQuotation(s.text)
	}
	s.text = subjectField.ReplaceAllString(s.text, "")
	switch {
	case m.status != "" && (!m.statusForwarded || s.mailSystem):
		s.fields = m.status
	case recipientField.MatchString(s.text):
		s.fields = s.text
	}
	return s
}

func (m *Mail) isStructuredReport() bool {
	media, _ := contentType(m.header)
	return media == "multipart/report" || m.status != "" && !m.statusForwarded || m.header.Has(failedRecipientsHeader)
}

func (m *Mail) fromMailSystem(sender string) bool {
	from, _ := decodeWords(m.header.Get("From"))
	return mailSystem.MatchString(from) || mailSystem.MatchString(sender)
}

// verdictOf returns a subject up to its colon. After that comes the page's own
// subject, which may well be a warning or speak of failure.
func verdictOf(subject string) string {
	subject = externalTag.ReplaceAllString(subject, "")
	return verdictEnd.Split(reportTitle.ReplaceAllString(subject, ""), 2)[0]
}

// status returns the first status code of one of the classes.
func (s signs) status(classes string) string {
	for _, match := range statusCode.FindAllStringSubmatch(s.fields+"\n"+s.text, -1) {
		if strings.Contains(classes, match[1][:1]) {
			return match[1]
		}
	}
	return ""
}

func (s signs) refused() bool { return s.status("5") != "" || replyCode.MatchString(s.text) }

// isReport weighs the signs in a mail that is known to be about one of ours.
// The likelier a person is its writer, the more it takes.
func (s signs) isReport() bool {
	subject, words := failureSubject.MatchString(s.verdict), failureWords.MatchString(s.text)
	switch {
	case s.structured, s.mailSystem:
		return true
	case s.autoReply && !subject:
		return false
	case s.nullSender:
		return subject || words || s.fields != "" || s.refused() || stillTrying.MatchString(s.text) && delaySubject.MatchString(s.verdict)
	case s.unattended: // a ticket system may repeat a page that speaks of a fatal error
		return subject || undelivered.MatchString(s.text) || s.fields != "" || words && s.refused()
	}
	opening := firstClause(s.text)
	opens := undelivered.MatchString(opening)
	return (subject || opens) && count(subject, words, s.refused(), s.returned, s.shared, address.MatchString(opening)) >= 2
}

// isSurelyBounce asks for more of a mail system's mail that would otherwise be
// paged. Alarms come from postmaster too, and some are about mail that failed.
func (s signs) isSurelyBounce() bool {
	return failureSubject.MatchString(s.verdict) &&
		(s.returned || s.fields != "" || s.nullSender && (s.refused() || undelivered.MatchString(s.text) || noSuchMailbox.MatchString(s.text)))
}

// outcome says what a report reports. Fields outrank words, and words that
// promise another try outrank those of failure, which a warning uses too.
func (s signs) outcome() Kind {
	var actions []string
	for _, match := range actionField.FindAllStringSubmatch(s.fields, -1) {
		actions = append(actions, strings.ToLower(match[1]))
	}
	says := func(words ...string) bool {
		return slices.ContainsFunc(actions, func(action string) bool { return slices.Contains(words, action) })
	}
	failed := failureSubject.MatchString(s.verdict) && !delaySubject.MatchString(s.verdict)
	final := givenUp.MatchString(s.text) || failed && sentBack.MatchString(s.verdict)
	switch {
	case says("failed", "failure", "error", "expired"):
		return Bounce
	case says("delayed"):
		return Delay
	case says("delivered", "relayed", "expanded"), s.disposition && !undelivered.MatchString(s.text): // a Sieve filter rejects with a disposition
		return Receipt
	case stillTrying.MatchString(s.text) && (!failed || !final && !s.refused()):
		return Delay
	case delaySubject.MatchString(s.verdict) && !final:
		// Some systems give a refusal as a "warning".
		if warningSubject.MatchString(s.verdict) && (s.refused() || noSuchMailbox.MatchString(s.text)) {
			return Bounce
		}
		return Delay
	case failed, s.refused(), s.failedRecipients, looseFailure.MatchString(s.verdict), failureWords.MatchString(s.text) && (final || s.status("4") == ""),
		final && s.status("4") != "":
		return Bounce
	case successSubject.MatchString(s.verdict), successWords.MatchString(s.text):
		return Receipt
	}
	return Unreadable
}
