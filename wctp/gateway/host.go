package gateway

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/internal/convert"
)

// How many messages a poll gets if it names no number, and at most.
const (
	usualBatch = 10
	maxBatch   = 100
)

func (x *exchange) poll(ctx context.Context, op *wctp.PollForMessages) (wctp.Operation, error) {
	directory := x.bridge.Directory()
	caller := x.caller(wctp.Originator{ID: op.PollerID, SecurityCode: op.SecurityCode})
	caller.Allow = nil // only an account has messages to fetch
	poller, err := x.admit(caller)
	if err != nil {
		return nil, x.pollFailure(err)
	}
	limit := min(cmp.Or(op.MaxMessages, usualBatch), maxBatch)
	if op.ReceiptsOnly {
		limit = 0
	}
	parcels, err := x.bridge.Poll(ctx, poller.Account, acks(op.Received), limit)
	if err != nil {
		return nil, x.pollFailure(err)
	}
	answer := &wctp.PollResponse{}
	host := convert.Host{Version: x.version, EchoID: directory.Account(poller.Account).EchoID}
	for i := range parcels {
		answer.Messages = append(answer.Messages, wctp.PolledMessage{
			SequenceNo: strconv.FormatInt(parcels[i].Sequence, 10),
			Operation:  convert.ForHost(&parcels[i].Outbound, host),
		})
	}
	if len(parcels) == 0 && limit > 0 {
		answer.MinNextPoll = directory.Account(poller.Account).PollInterval
	}
	return answer, nil
}

// acks leaves out temporary failures, so that those messages come again.
func acks(receipts []wctp.Receipt) (acks []bridge.Ack) {
	for _, receipt := range receipts {
		sequence, err := strconv.ParseInt(strings.TrimSpace(receipt.SequenceNo), 10, 64)
		switch {
		case err != nil || sequence < 0:
		case receipt.Failure == nil:
			acks = append(acks, bridge.Ack{Sequence: sequence})
		case !receipt.Failure.Code.Temporary():
			acks = append(acks, bridge.Ack{Sequence: sequence, Rejection: "the host says " + convert.Describe(receipt.Failure.Code)})
		}
	}
	return acks
}

// pollFailure gives a refusal the code that polls have for it. Version 1.0 has
// only Appendix C's, which lacks 432.
func (x *exchange) pollFailure(err error) error {
	refusal, ok := errors.AsType[*bridge.Refusal](err)
	switch {
	case !ok:
	case refusal.Cause == bridge.TooFast:
		return failure(wctp.CodePollRateExceeded, "%s", refusal.Text)
	case refusal.Cause == bridge.FarTooFast:
		return failure(wctp.CodeExcessivePolling, "%s", refusal.Text)
	case x.version > wctp.V10 && (refusal.Cause == bridge.UnknownSender || refusal.Cause == bridge.WrongPassword):
		return failure(wctp.CodeInvalidPoller, "%s", refusal.Text)
	}
	return err
}

// report takes a carrier's or host's status or reply. Its senderID is the
// device's, so the credentials are checked against the page's own next hop.
func (x *exchange) report(ctx context.Context, header wctp.ResponseHeader, op wctp.Operation) error {
	caller := x.caller(header.From)
	return convert.Report(ctx, op, func(token string) (bridge.Reporter, error) {
		reporter, err := x.bridge.ReporterFor(ctx, token, &caller)
		if err == nil {
			x.place.Prove()
		}
		return reporter, err
	})
}

// bind admits by address alone, since the operation names no sender.
func (x *exchange) bind(ctx context.Context, op *wctp.BindDomainAlias) error {
	binder, err := x.bridge.Directory().AdmitAddress(x.remote, x.config.Allow)
	if err != nil {
		return err
	}
	actions := map[wctp.BindAction]bridge.BindAction{
		wctp.BindAdd: bridge.AddAlias, wctp.BindDelete: bridge.DeleteAlias, wctp.BindModify: bridge.MoveAlias, wctp.BindChangeCode: bridge.RekeyAlias,
	}
	return x.bridge.Bind(ctx, bridge.Binding{
		Action: actions[op.Action], Alias: op.Alias, Target: strings.TrimSpace(op.DeliverTo),
		Code: op.SecurityCode, NewCode: op.NewSecurityCode, Account: binder.Account, Address: x.remote,
	})
}
