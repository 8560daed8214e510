package smtpgw

import (
	"strings"
	"time"

	"github.com/emersion/go-smtp"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/email"
	"github.com/pagerbridge/pagerbridge/smtpgw/internal/lenient"
)

// inputRetryTime is how long a relay that missed our 250 is taken to go on trying. RFC
// 5321 has it wait 30 minutes before the first retry, and longer after that.
const inputRetryTime = 12 * time.Hour

// deliver stores a mail for all its recipients. Answers go first, since a
// repeat of one does no harm if the pages have to be sent again.
func (s *inputSession) deliver(envelope inputEnvelope, m email.Mail) *smtp.SMTPError {
	if envelope.untagged || len(envelope.answers) > 0 {
		kind := m.Kind(s.reader.Banners, envelope.sender)
		if err := s.resolveUntagged(&envelope, m, kind); err != nil {
			return s.refuse(err)
		}
		for _, answer := range envelope.answers {
			err := s.reader.Answer(s.ctx, answer, m, kind)
			if err != nil && (!email.IsRefusal(err) || len(envelope.pages) == 0) {
				return s.refuse(err)
			}
		}
	}
	if envelope.postmaster {
		if err := s.reader.Keep(s.ctx, m, m.Sender, "postmaster", "mail for the postmaster is kept here, and never paged"); err != nil {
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

func (s *inputSession) page(envelope inputEnvelope, m email.Mail) ([]bridge.Ticket, error) {
	message, err := s.reader.Page(s.ctx, m, envelope.sender)
	if err != nil {
		return nil, err
	}
	if strings.HasSuffix(envelope.sender, "@"+lenient.Domain) {
		message.ReturnTo = bridge.Return{}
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
