package smtpgw

import (
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// Anybody may write to the postmaster (RFC 5321, section 4.5.1), so what is kept is
// bounded: so many mails an hour.
const postmasterMails = 30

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
