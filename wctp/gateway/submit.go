package gateway

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/internal/convert"
)

func (x *exchange) caller(from wctp.Originator) bridge.Caller {
	x.sender = from.ID
	return bridge.Caller{Name: from.ID, Password: from.SecurityCode, Address: x.remote, Allow: x.config.Allow}
}

func (x *exchange) admit(caller bridge.Caller) (bridge.Admission, error) {
	admission, err := x.bridge.Directory().Admit(caller)
	if err == nil {
		x.place.Prove()
		x.hear()
	}
	return admission, err
}

// submission admits an enterprise host's page, and puts it in the bridge's terms.
func (x *exchange) submission(page *wctp.SubmitRequest) (bridge.Submission, error) {
	sender, err := x.admit(x.caller(page.From))
	s := convert.Submission(page, x.version)
	s.Origin.Input, s.Origin.Account, s.Trusted = x.config.Name, sender.Account, x.config.Trusted
	s.ReturnTo = bridge.Return{Via: bridge.ViaHost, Address: page.From.ID}
	if x.version >= wctp.IHE1 { // a key costs a write, and other senders have no way to cancel
		s.Key = cancelKey(page.From.ID, page.Control.MessageID)
	}
	return s, err
}

func accepted(ticket bridge.Ticket) wctp.Success {
	success := wctp.Success{Text: "Accepted", Detail: "Stored for delivery. Tracking number " + ticket.Tracking}
	if ticket.Repeat {
		success.Detail = "Already stored, and not paged again. Tracking number " + ticket.Tracking
	}
	return success
}

func (x *exchange) submitRequest(ctx context.Context, op *wctp.SubmitRequest) (wctp.Operation, error) {
	s, err := x.submission(op)
	if err != nil {
		return nil, err
	}
	ticket, err := x.bridge.Submit(ctx, s)
	return &wctp.Confirmation{Success: accepted(ticket)}, err
}

func (x *exchange) submitClientMessage(ctx context.Context, op *wctp.SubmitClientMessage) (wctp.Operation, error) {
	// Only a transient client lacks securityCode. A host's miscInfo is for logs.
	op.From.SecurityCode = cmp.Or(op.From.SecurityCode, op.From.MiscInfo)
	s, err := x.submission((*wctp.SubmitRequest)(op))
	if err != nil {
		return nil, err
	}
	s.ReturnTo = bridge.Return{} // a transient client asks for its responses
	ticket, err := x.bridge.Submit(ctx, s)
	return &wctp.SubmitClientResponse{Success: accepted(ticket), TrackingNumber: ticket.Tracking}, err
}

// maxMultiBytes bounds one SendMsgMulti once it is stored for each recipient.
const maxMultiBytes = 4 << 20

// sendMsgMulti stores a message for each valid recipient, in one commit.
func (x *exchange) sendMsgMulti(ctx context.Context, op *wctp.SendMsgMulti) (wctp.Operation, error) {
	page, err := x.submission(&wctp.SubmitRequest{Submitted: op.Submitted, From: op.From, Control: op.Control, Payload: op.Payload})
	if err != nil {
		return nil, err
	}
	if len(op.To)*page.Body.Size() > maxMultiBytes {
		return nil, failure(wctp.CodeMessageTooLong, "recipients times length is over the limit of %d bytes", maxMultiBytes)
	}
	if len(op.To) > fewRecipients {
		if err := x.takeTurn(ctx); err != nil {
			return nil, err
		}
	}
	answer := &wctp.SendMsgMultiResponse{MaxRecipients: wctp.MaxRecipients}
	var valid []bridge.Submission
	var firstFailure *wctp.Failure
	for _, to := range op.To {
		page.Recipient, page.AuthorizationCode = strings.TrimSpace(to.ID), to.AuthorizationCode
		err := x.bridge.Vet(ctx, page)
		if err == nil {
			valid = append(valid, page)
			continue
		}
		f := convert.Refusal(err, x.version)
		if f == nil {
			return nil, err
		}
		firstFailure = cmp.Or(firstFailure, f)
		answer.Failed = append(answer.Failed, wctp.FailedRecipient{ID: to.ID, Code: f.Code, Text: f.Text})
	}
	answer.ValidRecipients, answer.InvalidRecipients = len(valid), len(answer.Failed)
	if firstFailure != nil && (len(valid) == 0 || op.AllRecipientsRequired) {
		answer.Failure = failure(firstFailure.Code, "nobody was paged: %s", firstFailure.Text)
		return answer, nil
	}
	_, err = x.bridge.SubmitAll(ctx, valid)
	answer.Success = wctp.Success{Text: "Accepted", Detail: fmt.Sprintf("Stored for delivery to %d of %d recipients.", len(valid), len(op.To))}
	return answer, err
}
