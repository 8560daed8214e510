package smtpgw

import (
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
)

// Anybody may write to the postmaster (RFC 5321, section 4.5.1), so what is kept is
// bounded: so many mails an hour, with so many bytes of text each.
const (
	postmasterMails = 30
	postmasterText  = 4096
)

// isPostmaster is false if the operator has given that name to a subscriber or a group.
func (s *inputSession) isPostmaster(local, domain string) bool {
	if !strings.EqualFold(local, "postmaster") || domain != "" && s.checkDomain(local, domain) != nil {
		return false
	}
	preview, err := s.bridge.Directory().Preview(bridge.Message{Recipient: local})
	return err != nil || preview.Kind == "route"
}

func (s *inputSession) addPostmaster() error {
	if !s.envelope.postmaster && !s.postmaster.Allow() {
		return inputReply(450, 2, 1, "the postmaster has had too much mail: try again later")
	}
	s.envelope.postmaster = true
	return nil
}

func (s *inputSession) keepForPostmaster(envelope inputEnvelope, m *mailtext.Mail) error {
	_, err := s.bridge.Keep(s.ctx, bridge.Message{
		Origin:    bridge.Origin{Input: s.config.Name, Dialect: "smtp", Sender: envelope.origin()},
		Recipient: "postmaster",
		Body:      bridge.Body{Text: m.Page(s.banners, postmasterText)},
	}, "mail for the postmaster is kept here, and never paged")
	return err
}
