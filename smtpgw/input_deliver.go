package smtpgw

import (
	"errors"
	"net/mail"
	"strings"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
	"github.com/pagerbridge/pagerbridge/smtpgw/internal/lenient"
)

// inputRetryTime is how long a relay that missed our 250 is taken to go on trying. RFC
// 5321 has it wait 30 minutes before the first retry, and longer after that.
const inputRetryTime = 12 * time.Hour

// deliver stores a mail for all its recipients. Answers go first, since a
// repeat of one does no harm if the pages have to be sent again.
func (s *inputSession) deliver(envelope inputEnvelope, m *mailtext.Mail) *smtp.SMTPError {
	if envelope.untagged || len(envelope.answers) > 0 {
		kind := m.Kind(s.banners, envelope.sender)
		if err := s.resolveUntagged(&envelope, m, kind); err != nil {
			return s.refuse(err)
		}
		for _, answer := range envelope.answers {
			err := s.answer(answer, envelope.sender, m, kind)
			if err != nil && (!isRefusal(err) || len(envelope.pages) == 0) {
				return s.refuse(err)
			}
		}
	}
	if envelope.postmaster {
		if err := s.keepForPostmaster(envelope, m); err != nil {
			return s.refuse(err)
		}
	}
	if len(envelope.pages) == 0 {
		return inputReply(250, 0, 0, "OK: recorded")
	}
	tickets, err := s.page(envelope, m)
	if err != nil {
		return s.refuse(err)
	}
	return inputReply(250, 0, 0, "OK: queued as "+tickets[0].Tracking)
}

func (s *inputSession) page(envelope inputEnvelope, m *mailtext.Mail) ([]bridge.Ticket, error) {
	if !m.Pageable(envelope.sender) {
		return nil, unfitInput("automatic replies and delivery reports are not paged")
	}
	if err := s.refuseOwn(m); err != nil {
		return nil, err
	}
	text := m.Page(s.banners, inputMaxText)
	if text == "" {
		return nil, unfitInput("the mail has no subject and no text that can be read")
	}
	sender := quoteInputSender(envelope.sender)
	message := bridge.Message{
		Body:     bridge.Body{Text: text},
		Priority: bridge.Priority(m.Priority()),
		Origin: bridge.Origin{
			Input: s.config.Name, Dialect: "smtp", Hops: m.Hops(), Automatic: m.Automatic(envelope.sender),
			SentAt:  m.Date(),
			Sender:  envelope.origin(),
			Ref:     mailtext.Shorten(m.ID(), inputMaxID),
			Subject: mailtext.Shorten(m.Subject, inputMaxID),
		},
	}
	if sender != "" && len(sender) <= inputMaxID && !strings.HasSuffix(sender, "@"+lenient.Domain) {
		message.ReturnTo = bridge.Return{Via: bridge.ViaMail, Address: sender}
	}
	var pages []bridge.Submission
	for _, page := range envelope.pages {
		message.Recipient, message.Origin.Account = page.Recipient, page.Origin.Account
		page.Message, page.FailLater = message, len(envelope.pages) > 1
		// A device with no clock gives each of its alarms the same Date, and perhaps the same id.
		if time.Since(m.Date()).Abs() < 2*inputRetryTime {
			page.RetriedFor = inputRetryTime
		}
		pages = append(pages, page)
	}
	return s.bridge.SubmitAll(s.ctx, pages)
}

// refuseOwn ends a loop at once if this very bridge sent the mail. Among
// several bridges, the count of hops ends it.
func (s *inputSession) refuseOwn(m *mailtext.Mail) error {
	if m.Hops() == 0 {
		return nil
	}
	token, _ := cutInputAddress(strings.Trim(m.ID(), "<>"))
	_, err := s.bridge.ReporterFor(s.ctx, token, nil)
	switch {
	case err == nil:
		return unfitInput("this bridge sent the mail itself, and paging it would form a loop")
	case errors.Is(err, bridge.ErrNotFound):
		return nil
	}
	return err
}

// quoteInputSender puts back the quotes that go-smtp takes off a local part.
func quoteInputSender(sender string) string {
	if sender == "" {
		return ""
	}
	quoted := (&mail.Address{Address: strings.ToValidUTF8(sender, "?")}).String()
	return quoted[1 : len(quoted)-1]
}
