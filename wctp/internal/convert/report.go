package convert

import (
	"context"
	"errors"
	"fmt"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// Report passes on what a carrier or host says about a page it was sent.
func Report(ctx context.Context, reporter bridge.Reporter, news wctp.Operation) error {
	switch op := news.(type) {
	case *wctp.MessageReply:
		return reporter.Reply(ctx, bridge.Reply{Token: op.ResponseTo, Body: Body(op.Payload), Picked: op.IsChoice, Ref: op.Control.MessageID})
	case *wctp.StatusInfo:
		return reporter.Receipt(ctx, receipt(op))
	}
	return &wctp.Failure{Code: wctp.CodeOperationNotSupported}
}

func receipt(status *wctp.StatusInfo) bridge.Receipt {
	receipt := bridge.Receipt{Token: status.ResponseTo}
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
