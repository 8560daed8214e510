package smtpgw

import (
	"errors"
	"fmt"
	"net/textproto"

	"github.com/emersion/go-smtp"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// linkStage is how far a mail had got when it failed.
type linkStage int

const (
	linkAtSender linkStage = iota
	linkAtRecipient
	linkAtData
	linkAtDot
)

const linkSenderRefused = "the mail relay takes no mail from us"

// A linkRefusal is a relay's reply without its words, which may quote the
// page, the token or the password.
type linkRefusal struct {
	code   int
	status smtp.EnhancedCode
	// fault is set if the reply is about our account and not this mail.
	fault *linkFault
}

func (r *linkRefusal) Error() string {
	if r.status[0] <= 0 {
		return fmt.Sprint(r.code)
	}
	return fmt.Sprintf("%d %d.%d.%d", r.code, r.status[0], r.status[1], r.status[2])
}

// discreet removes the relay's words from an error.
func (c *linkCall) discreet(err error) error {
	if reply, ok := errors.AsType[*smtp.SMTPError](err); ok {
		return &linkRefusal{code: reply.Code, status: reply.EnhancedCode, fault: linkFaultIn(reply, c.mailText)}
	}
	if _, ok := errors.AsType[textproto.ProtocolError](err); ok {
		return errors.New("its answer was not SMTP")
	}
	return err
}

// unsent is the error for a mail that certainly did not leave.
func (c *linkCall) unsent(class bridge.Class, text string, err error) *bridge.Error {
	if c.ctx.Err() != nil {
		return &bridge.Error{Class: bridge.Temporary, Text: "the attempt was called off", Err: c.ctx.Err()}
	}
	return &bridge.Error{Class: class, Text: text, Err: err}
}

// judge classes a failure within a mail transaction.
func (c *linkCall) judge(stage linkStage, err error) *bridge.Error {
	refusal, refused := errors.AsType[*linkRefusal](err)
	refused = refused && refusal.code >= 400 && refusal.code < 600
	switch {
	case !refused && stage == linkAtDot:
		return &bridge.Error{Class: bridge.Unknown, Text: "the mail relay did not say whether it took the mail", Err: err}
	case !refused && stage == linkAtSender:
		return c.unsent(bridge.LinkDown, "the mail relay broke off", err)
	case !refused:
		return c.unsent(bridge.Temporary, "the mail relay broke off", err)
	case refusal.fault != nil:
		failure := &bridge.Error{Class: bridge.LinkDown, Text: linkSenderRefused + ": " + refusal.fault.cause, Err: err}
		if !refusal.fault.transient && stage != linkAtSender {
			failure.Cause = bridge.Rejected // it may hold for this recipient alone, so others are tried
		}
		return failure
	case refusal.code < 500:
		return &bridge.Error{Class: bridge.Temporary, Text: fmt.Sprintf("the mail relay put the mail off with %v", refusal)}
	case stage == linkAtSender:
		return &bridge.Error{Class: bridge.LinkDown, Text: linkSenderRefused, Err: err}
	}
	failure := &bridge.Error{Class: bridge.Permanent, Cause: bridge.Rejected, Text: fmt.Sprintf("the mail relay refused the mail with %v", refusal)}
	if stage == linkAtRecipient {
		failure.Text = fmt.Sprintf("the mail relay refused the recipient with %v", refusal)
	}
	switch refusal.status {
	case smtp.EnhancedCode{5, 1, 1}, smtp.EnhancedCode{5, 1, 2}, smtp.EnhancedCode{5, 1, 3}, smtp.EnhancedCode{5, 1, 6}:
		failure.Cause = bridge.UnknownRecipient
	case smtp.EnhancedCode{5, 2, 3}, smtp.EnhancedCode{5, 3, 4}:
		failure.Cause = bridge.TooLong
	}
	return failure
}
