package mailtext

// Kind says what a mail is that answers one of ours.
type Kind int

// The kinds. From Bounce on they are a mail system's reports.
const (
	Personal Kind = iota
	Robot         // an automatic reply, a ticket system, a list
	Bounce
	Delay
	Receipt    // of a delivery, a relaying or a reading
	Unreadable // a report that may say anything
)

// Kind judges a mail that answers one of ours. The sender is the envelope's.
func (m *Mail) Kind(banners Banners, sender string) Kind {
	own := withoutQuotation(banners.strip(m.Body))
	switch signs := m.signs(sender); {
	case signs.isReport():
		return signs.outcome()
	case m.reactionIn(own) == "" && m.byRobot(sender, own):
		return Robot
	}
	return Personal
}

// Status returns a bounce's code, such as 5.1.1, if it has one. Its words are
// left out, since they may quote the page.
func (m *Mail) Status(sender string) string { return m.signs(sender).status("45") }

// Pageable reports whether a mail to a recipient is news of its own, and not
// beyond doubt an automatic reply or a report.
func (m *Mail) Pageable(sender string) bool {
	if keyword(m.header, "Auto-Submitted") == "auto-replied" || m.isStructuredReport() {
		return false
	}
	return !m.fromMailSystem(sender) || !m.signs(sender).isSurelyBounce()
}
