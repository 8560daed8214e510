package smtpgw

import (
	"errors"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
	"github.com/pagerbridge/pagerbridge/internal/email"
)

// isLinkSender reports whether one of the bridge's mail links sends from an address.
func (in *Input) isLinkSender(address string) bool {
	return slices.ContainsFunc(in.bridge.Directory().Links(), func(config bridge.LinkConfig) bool {
		link, isMail := config.Link.(*Link)
		return isMail && strings.EqualFold(link.sender.plain(), address)
	})
}

// resolveUntagged settles what a mail to our own From address is: an answer,
// or else a page for the recipient of that name, if there is one.
func (s *inputSession) resolveUntagged(envelope *inputEnvelope, m email.Mail, kind mailtext.Kind) error {
	if !envelope.untagged {
		return nil
	}
	answer, err := s.reader.Answered(s.ctx, m, kind)
	if errors.Is(err, bridge.ErrNotFound) {
		err = email.Unfit("this address takes only answers to pages that are still kept, and the mail names none")
	}
	switch {
	case err == nil:
		// A reply to all may come to the page's Reply-To as well.
		if !slices.ContainsFunc(envelope.answers, func(a email.Sent) bool { return a.Token == answer.Token }) {
			envelope.answers = append(envelope.answers, answer)
		}
	case !email.IsRefusal(err):
		return err
	default:
		if envelope.pages = append(envelope.pages, envelope.namesakes...); len(envelope.pages)+len(envelope.answers) == 0 {
			return err
		}
	}
	return nil
}
