package gateway

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/internal/convert"
)

// clientQuery needs no password: the tracking number is the credential. Each
// answer holds all the responses so far (section 5.14), or only the failures if
// they were redirected.
func (x *exchange) clientQuery(ctx context.Context, op *wctp.ClientQuery) (wctp.Operation, error) {
	x.sender = op.SenderID
	record, err := x.bridge.Track(ctx, op.SenderID, op.RecipientID, strings.TrimSpace(op.TrackingNumber))
	if errors.Is(err, bridge.ErrNotFound) {
		return nil, failure(wctp.CodeUnknownMessage, "no message has this senderID, recipientID and trackingNumber")
	} else if err != nil {
		return nil, err
	}
	answer := &wctp.ClientQueryResponse{}
	for _, response := range record.Responses {
		if record.Message.RedirectTo.Via == "" || response.Kind == bridge.NoticeFailed {
			answer.Messages = append(answer.Messages, convert.Response(convert.Header(&record.Message, &response), &response, x.version))
		}
	}
	return answer, nil
}

// inquiry answers a LookupSubscriber or DeviceLocation by the host's push or
// poll (use case 21), or at once if it has no way back that can carry the answer.
func (x *exchange) inquiry(ctx context.Context, op *wctp.LookupSubscriber, kind bridge.ResponseKind) (wctp.Operation, error) {
	question, err := x.submission(&wctp.SubmitRequest{
		From: op.From, To: op.To,
		Control: wctp.Control{MessageID: op.MessageID, TransactionID: op.TransactionID, SendResponsesTo: op.SendResponsesTo},
	})
	if err != nil {
		return nil, err
	}
	if kind == bridge.Located && question.Origin.Account == "" {
		return nil, failure(wctp.CodeInvalidSender, "only an account may ask where a device is")
	}
	profile, err := x.bridge.Directory().Profile(question)
	if err != nil {
		return nil, err
	}
	if kind != bridge.Located {
		profile.Location = nil
	}
	if queued, err := x.bridge.Answer(ctx, question, kind, profile); queued || err != nil {
		return &wctp.Confirmation{}, err
	}
	response := &bridge.Response{Kind: kind, From: op.To.ID, Profile: &profile}
	return convert.Response(convert.Header(&question.Message, response), response, x.version), nil
}

func (x *exchange) responder() string { return cmp.Or(x.bridge.Directory().Domain(), "pagerbridge") }

func (x *exchange) versionQuery(op *wctp.VersionQuery) wctp.Operation {
	x.sender = op.Inquirer
	answer := &wctp.VersionResponse{
		Responder: x.responder(), Responded: time.Now().Truncate(time.Second),
		Inquirer: op.Inquirer, Requested: op.Time, ListDTDs: true,
	}
	for version := wctp.IHE2; version >= wctp.V10; version-- {
		answer.DTDs = append(answer.DTDs, wctp.DTDSupport{Name: version.DTDName()})
	}
	return answer
}
