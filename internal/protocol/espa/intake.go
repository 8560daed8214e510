package espa

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
)

// storeTimeout gets an answer to the sender before it gives up on the line.
const storeTimeout = 8 * time.Second

// An intake acts on the blocks that come over one line.
type intake struct {
	*Input
	log *slog.Logger
	// socket is nil on a wire, which is trusted.
	socket   net.Conn
	statuses *statuses
}

// admit is asked for each block, as a connection can outlive many reloads.
func (in *intake) admit() (bridge.Admission, error) {
	if in.socket == nil {
		return bridge.Admission{}, nil
	}
	return in.bridge.Directory().AdmitAddress(limit.Peer(in.socket), in.config.Allow)
}

func (in *intake) take(ctx context.Context, body string) verdict {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	err := in.act(ctx, body)
	refusal, refused := errors.AsType[*bridge.Refusal](err)
	switch {
	case err == nil:
		return taken
	case !refused:
		in.log.Error("the store failed, and the sender was told to try again", "error", err)
		return busy
	}
	in.log.Warn("block refused", "cause", refusal.Cause, "reason", refusal.Text)
	if refusal.Cause == bridge.TooFast || refusal.Cause == bridge.FarTooFast || refusal.Cause == bridge.Backlog {
		return busy
	}
	return invalid
}

func unsupported(format string, args ...any) error {
	return &bridge.Refusal{Cause: bridge.Unsupported, Text: fmt.Sprintf(format, args...)}
}

func (in *intake) act(ctx context.Context, body string) error {
	admission, err := in.admit()
	if err != nil {
		return err
	}
	b, err := parseBlock(body)
	switch {
	case err != nil:
		return in.refuseCall(ctx, in.message(b, admission), err.Error())
	case b.header == headerTelephoneCall:
		return in.refuseCall(ctx, in.message(b, admission), "a call to a telephone line is not supported")
	case b.header == headerStatus:
		return nil // the sender's own, which asks for nothing
	case b.header == headerStatusRequest && in.statuses.repeat(b.address):
		return nil
	case b.header == headerStatusRequest:
		return unsupported("a status was asked for, but status is off, or no recent call has that address")
	case b.header != headerCall:
		return unsupported("header %.2q is not a call to a pager", b.header)
	case b.callType == callReset:
		return in.reset(ctx, b, in.message(b, admission))
	case b.text == "" && b.callType != "" && b.callType != callStandard && b.callType != callSpeech:
		return unsupported("call type %.2q is a maker's own, and the call has no text", b.callType)
	}
	return in.call(ctx, b, in.message(b, admission))
}

// refuseCall stores why, since the console must show a call that paged nobody.
func (in *intake) refuseCall(ctx context.Context, m bridge.Message, why string) error {
	if _, err := in.bridge.Keep(ctx, m, "not paged: "+why); err != nil {
		return err
	}
	return unsupported("%s", why)
}

// message gives no Ref: the same call again may be a reminder.
func (in *intake) message(b block, admission bridge.Admission) bridge.Message {
	text, whole := in.config.Charset.Decode(b.text)
	if !whole {
		in.log.Warn("a call has bytes that are not UTF-8, which were marked as unreadable: set charset to the sender's code page")
	}
	address, _ := in.config.Charset.Decode(b.address)
	m := bridge.Message{
		Origin:    bridge.Origin{Input: in.config.Name, Account: admission.Account, Sender: in.config.Name},
		Recipient: cmp.Or(address, in.config.To), Body: bridge.Body{Text: text}, Priority: in.config.Priority,
	}
	switch b.priority {
	case "1", "2":
		m.Priority = bridge.High
	case "3":
		m.Priority = bridge.Normal
	}
	return m
}

func (in *intake) place(b block) place {
	p := place{input: in.config.Name, address: b.address}
	if in.socket != nil {
		p.sender = limit.Peer(in.socket)
	}
	return p
}

// key names a block's call. Bytes that cannot be read all look alike once decoded, so those are quoted.
func (in *intake) key(b block) string {
	text, whole := in.config.Charset.Decode(b.text)
	if !whole {
		text = strconv.Quote(b.text)
	}
	return in.place(b).key(text)
}

func (in *intake) call(ctx context.Context, b block, m bridge.Message) error {
	// It is listed first: a call missing from the list would let its reset clear another.
	m.Key = in.key(b)
	if err := in.calls.add(ctx, m.Key); err != nil {
		return err
	}
	for _, label := range in.config.Choices {
		m.Body.Choices = append(m.Body.Choices, bridge.Choice{Label: label})
	}
	ticket, err := in.bridge.Submit(ctx, bridge.Submission{Message: m, Trusted: in.config.Trusted, ResponsesTo: in.config.ResponsesTo})
	if err == nil && in.config.Status {
		in.statuses.add(ticket.ID, b)
	}
	return err
}

// reset clears the call with its address and text. One with no text could be for any
// call to that address, which is often a nurse's pager, so it clears only a sole one.
func (in *intake) reset(ctx context.Context, b block, m bridge.Message) error {
	if m.Key = in.key(b); b.text == "" {
		open, err := in.calls.at(ctx, in.place(b))
		switch {
		case err != nil:
			return err
		case len(open) > 1:
			_, err := in.bridge.Keep(ctx, m, fmt.Sprintf("a reset with no text cleared nothing, since %d calls are open at its address", len(open)))
			return err
		case len(open) == 1:
			m.Key = open[0]
		}
	}
	if _, err := in.bridge.Clear(ctx, m); err != nil {
		return err
	}
	return in.calls.remove(ctx, m.Key)
}
