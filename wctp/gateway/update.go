package gateway

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/pagerbridge/pagerbridge/wctp"
)

// cancelKey names a page for a later CANCEL. The sender is part of it, since an
// account's senders may count their messages alike. It is hashed to fit a key.
func cancelKey(sender, messageID string) string {
	if messageID == "" {
		return ""
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q", strings.ToLower(sender), messageID))
	return fmt.Sprintf("wctp-%x", sum[:16])
}

// update clears the page that an alert manager cancels. It confirms nothing else,
// since the manager would believe that something had been done.
func (x *exchange) update(ctx context.Context, op *wctp.SubmitRequestUpdate) (wctp.Operation, error) {
	s, err := x.submission(&wctp.SubmitRequest{
		Submitted: op.Submitted, From: op.From, To: op.To,
		Control: wctp.Control{MessageID: op.Control.MessageID, TransactionID: op.Control.TransactionID},
		Payload: wctp.Payload{Text: string(op.Action) + " " + op.MessageToUpdate},
	})
	if err != nil {
		return nil, err
	}
	if op.Action != wctp.UpdateCancel {
		return nil, failure(wctp.CodeFunctionNotSupported, "only CANCEL is supported: in place of %s, submit a new page", op.Action)
	}
	s.Key = cancelKey(op.From.ID, op.MessageToUpdate)
	cleared, err := x.bridge.Clear(ctx, s.Message)
	if err == nil && cleared == 0 {
		err = failure(wctp.CodeUnknownMessage, "this sender has no such page in one of IHE's versions, or has cancelled it already")
	}
	return &wctp.Confirmation{Success: wctp.Success{Text: "Accepted", Detail: "What was unsent is withdrawn, and the escalation has stopped."}}, err
}
