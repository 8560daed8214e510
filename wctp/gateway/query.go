package gateway

import (
	"context"
	"errors"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/internal/convert"
)

// clientQuery needs no password: the tracking number is the credential. Each
// answer holds all the responses so far (section 5.14).
func (x *exchange) clientQuery(ctx context.Context, op *wctp.ClientQuery) (wctp.Operation, error) {
	record, err := x.bridge.Track(ctx, op.SenderID, op.RecipientID, strings.TrimSpace(op.TrackingNumber))
	if errors.Is(err, bridge.ErrNotFound) {
		return nil, failure(wctp.CodeUnknownMessage, "no message has this senderID, recipientID and trackingNumber")
	} else if err != nil {
		return nil, err
	}
	answer := &wctp.ClientQueryResponse{}
	for i := range record.Responses {
		answer.Messages = append(answer.Messages, convert.Response(&record.Message, &record.Responses[i], x.version))
	}
	return answer, nil
}
