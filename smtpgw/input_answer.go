package smtpgw

import (
	"errors"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mailtext"
)

// An inputAnswer is a recipient that stands for a page that we mailed.
type inputAnswer struct {
	token    string
	reporter bridge.Reporter
}

// isLinkSender reports whether one of the bridge's mail links sends from an address.
func (in *Input) isLinkSender(address string) bool {
	return slices.ContainsFunc(in.bridge.Directory().Links(), func(config bridge.LinkConfig) bool {
		link, isMail := config.Link.(*Link)
		return isMail && strings.EqualFold(link.sender.plain(), address)
	})
}

// resolveUntagged settles what a mail to our own From address is: an answer,
// or else a page for the recipient of that name, if there is one.
func (s *inputSession) resolveUntagged(envelope *inputEnvelope, m *mailtext.Mail, kind mailtext.Kind) error {
	if !envelope.untagged {
		return nil
	}
	answer, err := s.findAnswered(m, kind)
	switch {
	case err == nil:
		// A reply to all may come to the page's Reply-To as well.
		if !slices.ContainsFunc(envelope.answers, func(a inputAnswer) bool { return a.token == answer.token }) {
			envelope.answers = append(envelope.answers, answer)
		}
	case !isRefusal(err):
		return err
	default:
		if envelope.pages = append(envelope.pages, envelope.namesakes...); len(envelope.pages)+len(envelope.answers) == 0 {
			return err
		}
	}
	return nil
}

// findAnswered finds a page by our Message-ID, which holds its token. A person
// who only forwards a page does not answer it.
func (s *inputSession) findAnswered(m *mailtext.Mail, kind mailtext.Kind) (inputAnswer, error) {
	ids := m.About()
	if kind == mailtext.Personal {
		ids = m.Answers()
	}
	for _, id := range ids {
		token, _ := cutInputAddress(strings.ToLower(id))
		if reporter, err := s.bridge.ReporterFor(s.ctx, token, nil); !errors.Is(err, bridge.ErrNotFound) {
			return inputAnswer{token, reporter}, err
		}
	}
	return inputAnswer{}, unfitInput("this address takes only answers to pages that are still kept, and the mail names none")
}

// answer passes on what a person wrote. All else is a receipt, which stops no alarm.
func (s *inputSession) answer(to inputAnswer, sender string, m *mailtext.Mail, kind mailtext.Kind) error {
	receipt := bridge.Receipt{Token: to.token}
	switch kind {
	case mailtext.Personal:
		return s.reply(to, m)
	case mailtext.Robot:
		receipt.Text = "an automatic mail came back, which is no reply"
	case mailtext.Bounce:
		receipt.State, receipt.Text = bridge.Failed, "the mail bounced"
		if status := m.Status(sender); status != "" {
			receipt.Text += " with status " + status
		}
	case mailtext.Delay:
		receipt.Text = "a mail system says that the mail is delayed, and that it is still trying"
	case mailtext.Receipt:
		receipt.Text = "a mail system sent a delivery or read receipt, which is no reply"
	case mailtext.Unreadable:
		receipt.Text = "a mail system sent a report that could not be read, so the mail may not have arrived"
	}
	return to.reporter.Receipt(s.ctx, receipt)
}

func (s *inputSession) reply(to inputAnswer, m *mailtext.Mail) error {
	text := m.Answer(s.banners, inputMaxText)
	if text == "" {
		return unfitInput("the reply has no text of its own: write the answer above the quotation")
	}
	return to.reporter.Reply(s.ctx, bridge.Reply{
		Token: to.token, From: mailtext.Shorten(m.From(), inputMaxAddress),
		Body: bridge.Body{Text: text}, Ref: mailtext.Shorten(m.ID(), inputMaxID),
	})
}
