package smtpgw

import (
	"errors"
	"strings"
	"unicode"

	"github.com/emersion/go-smtp"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// refuse logs an error from the bridge, and returns its reply.
func (s *inputSession) refuse(err error) *smtp.SMTPError {
	if refusal, refused := errors.AsType[*bridge.Refusal](err); refused {
		s.conn.log.Warn("mail refused", "reason", refusal.Cause)
	} else if !errors.Is(err, bridge.ErrNotFound) {
		s.conn.log.Error("the store failed, and the sender was told to try again", "error", err)
	}
	return inputReplyFor(err)
}

// inputReplyFor turns an error from the bridge into a reply. It must be a bare
// *smtp.SMTPError: go-smtp makes anything else from Data permanent.
func inputReplyFor(err error) *smtp.SMTPError {
	refusal, refused := errors.AsType[*bridge.Refusal](err)
	if errors.Is(err, bridge.ErrNotFound) {
		return inputReply(550, 1, 1, "this reply address belongs to no page that is still kept")
	} else if !refused {
		return inputReply(451, 3, 0, "the bridge cannot use its store just now: try again")
	}
	switch refusal.Cause {
	case bridge.TooFast, bridge.FarTooFast, bridge.Backlog:
		return inputReply(451, 7, 0, refusal.Text)
	case bridge.UnknownRecipient:
		return inputReply(550, 1, 1, refusal.Text)
	case bridge.TooLong:
		return inputReply(552, 3, 4, refusal.Text)
	case bridge.WrongCode:
		return inputReply(550, 7, 1, refusal.Text+": write to NAME+CODE@")
	}
	return inputReply(550, 7, 1, refusal.Text)
}

// inputReply makes a reply of one line of ASCII, with its RFC 3463 status.
func inputReply(code, subject, detail int, text string) *smtp.SMTPError {
	const maxText = 400
	text = strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII || unicode.IsControl(r) {
			return '?'
		}
		return r
	}, text)
	return &smtp.SMTPError{Code: code, EnhancedCode: smtp.EnhancedCode{code / 100, subject, detail}, Message: text[:min(len(text), maxText)]}
}
