package gateway

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/internal/convert"
)

// admit checks a sender. Transient clients have only miscInfo for a password.
func (x *exchange) admit(from wctp.Originator) (bridge.Admission, error) {
	return x.bridge.Directory().Admit(bridge.Caller{
		Name: from.ID, Password: cmp.Or(from.SecurityCode, from.MiscInfo), Address: x.remote, Allow: x.config.Allow,
	})
}

// submission turns a page into the bridge's terms.
func (x *exchange) submission(page *wctp.SubmitRequest, sender bridge.Admission) bridge.Submission {
	control := page.Control
	return bridge.Submission{
		Message: bridge.Message{
			Origin: bridge.Origin{
				Input:   x.config.Name,
				Account: sender.Account,
				Sender:  page.From.ID,
				Ref:     control.MessageID,
				Thread:  control.TransactionID,
				Dialect: x.version.DTDName(),
				SentAt:  cmp.Or(page.Submitted, time.Now().UTC().Truncate(time.Second)),
			},
			Recipient:    strings.TrimSpace(page.To.ID),
			Body:         convert.Body(page.Payload),
			Priority:     bridge.Priority(control.Priority),
			NotBefore:    control.DeliverAfter,
			Deadline:     control.DeliverBefore,
			Preformatted: control.Preformatted,
			NoCut:        control.NoTruncation,
			NoReply:      control.NoResponse,
			Notify:       bridge.Notify{Queued: control.NotifyQueued, Delivered: control.NotifyDelivered, Read: control.NotifyRead},
		},
		AuthorizationCode: page.To.AuthorizationCode,
		Trusted:           x.config.Trusted,
	}
}

func accepted(ticket bridge.Ticket) wctp.Success {
	success := wctp.Success{Text: "Accepted", Detail: "Stored for delivery. Tracking number " + ticket.Tracking}
	if ticket.Repeat {
		success.Detail = "Already stored, and not paged again. Tracking number " + ticket.Tracking
	}
	return success
}

func (x *exchange) submitRequest(ctx context.Context, op *wctp.SubmitRequest) (wctp.Operation, error) {
	sender, err := x.admit(op.From)
	if err != nil {
		return nil, err
	}
	ticket, err := x.bridge.Submit(ctx, x.submission(op, sender))
	return &wctp.Confirmation{Success: accepted(ticket)}, err
}

func (x *exchange) submitClientMessage(ctx context.Context, op *wctp.SubmitClientMessage) (wctp.Operation, error) {
	sender, err := x.admit(op.From)
	if err != nil {
		return nil, err
	}
	ticket, err := x.bridge.Submit(ctx, x.submission((*wctp.SubmitRequest)(op), sender))
	return &wctp.SubmitClientResponse{Success: accepted(ticket), TrackingNumber: ticket.Tracking}, err
}
