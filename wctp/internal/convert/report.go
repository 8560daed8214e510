package convert

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// Report passes on what a carrier or host says about a page it was sent, to the
// reporter for that page's token.
func Report(ctx context.Context, news wctp.Operation, reporterFor func(token string) (bridge.Reporter, error)) error {
	switch op := news.(type) {
	case *wctp.MessageReply:
		return withToken(op.ResponseHeader, reporterFor, func(reporter bridge.Reporter, token string) error {
			return reporter.Reply(ctx, bridge.Reply{Token: token, Body: Body(op.Payload), Picked: op.IsChoice, Ref: replyRef(op.ResponseHeader, token)})
		})
	case *wctp.StatusInfo:
		return withToken(op.ResponseHeader, reporterFor, func(reporter bridge.Reporter, token string) error {
			return reporter.Receipt(ctx, receipt(op, token))
		})
	}
	return &wctp.Failure{Code: wctp.CodeOperationNotSupported}
}

// withToken tries each place where a page's token may be. It belongs in
// responseToMessageID, but IHE's template has it in messageID. A peer's own id
// cannot be taken for a token, since those cannot be guessed.
func withToken(header wctp.ResponseHeader, reporterFor func(string) (bridge.Reporter, error), report func(bridge.Reporter, string) error) error {
	for _, token := range []string{header.ResponseTo, header.Control.MessageID} {
		if token == "" {
			continue
		}
		reporter, err := reporterFor(token)
		if err == nil {
			err = report(reporter, token)
		}
		if !errors.Is(err, bridge.ErrNotFound) {
			return err
		}
	}
	return bridge.ErrNotFound
}

// replyRef tells a reply from others with the same words. A messageID that is
// the page's own cannot, and would have a change of mind dropped as a repeat.
func replyRef(header wctp.ResponseHeader, token string) string {
	switch {
	case header.Control.MessageID != token:
		return header.Control.MessageID
	case header.Responded.IsZero():
		return ""
	}
	return header.Responded.Format(time.RFC3339Nano)
}

func receipt(status *wctp.StatusInfo, token string) bridge.Receipt {
	receipt := bridge.Receipt{Token: token}
	switch failure := status.Failure; {
	case failure != nil && failure.Code.Temporary():
		receipt.Text = "the next hop is still trying: " + Describe(failure.Code)
	case failure != nil && failure.Code == wctp.CodeNoFurtherResponses:
		receipt.Text = "the next hop says " + Describe(failure.Code)
	case failure != nil:
		receipt.State, receipt.Cause, receipt.Text = bridge.Failed, Cause(failure.Code), "the next hop says "+Describe(failure.Code)
	case status.Notification == wctp.Delivered:
		receipt.State = bridge.Delivered
	case status.Notification == wctp.Read:
		receipt.State = bridge.Read
	default:
		receipt.Text = "the next hop has queued it"
	}
	return receipt
}

// Describe gives a code with its standard text. A peer's own words are never
// kept, since they may quote the page.
func Describe(code wctp.Code) string { return fmt.Sprintf("%d %s", code, code.Text()) }

// Reason says for the log why a failure of our own making was sent.
func Reason(failure *wctp.Failure) string {
	return cmp.Or(failure.Text, failure.Detail, failure.Code.Text())
}

// Refusal returns the failure that a peer is told for an error, or nil if the
// error is trouble with the store.
func Refusal(err error, version wctp.Version) *wctp.Failure {
	if failure, ok := errors.AsType[*wctp.Failure](err); ok {
		return failure
	}
	if refusal, ok := errors.AsType[*bridge.Refusal](err); ok {
		return Failure(refusal.Cause, refusal.Text, version)
	}
	if errors.Is(err, bridge.ErrNotFound) {
		return &wctp.Failure{Code: wctp.CodeUnknownMessage, Text: "no such message is known here"}
	}
	return nil
}
