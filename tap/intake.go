package tap

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/tap/internal/terminal"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// storeTimeout gets an answer to the sender before it repeats its page.
const storeTimeout = 8 * time.Second

// An intake submits the pages that come over one line.
type intake struct {
	*Input
	log        *slog.Logger
	overSocket bool
	address    netip.Addr
	place      *limit.Conn
}

// admit is asked for each page, as a connection can outlive many reloads.
func (in intake) admit() (admission bridge.Admission, ok bool) {
	if !in.overSocket {
		return bridge.Admission{}, true
	}
	admission, err := in.bridge.Directory().AdmitAddress(in.address, in.config.Allow)
	if err != nil {
		in.log.Warn("sender turned away", "cause", err)
	}
	return admission, err == nil
}

// checkPassword counts no guesses on a wire, where noise would make them.
func (in intake) checkPassword(offered string) (refusal wire.Code) {
	right := in.config.Password.Matches(offered)
	switch {
	case in.overSocket && in.guesses.Try(in.address, "", offered, right):
		in.log.Warn("a logon was refused after too many wrong passwords")
		return wire.Unavailable
	case !right:
		in.log.Warn("a logon had the wrong password")
		return wire.BadPassword
	}
	in.place.Prove()
	return 0
}

func (in intake) take(ctx context.Context, page terminal.Page) wire.Code {
	admission, ok := in.admit()
	if !ok {
		return wire.BadPassword
	}
	in.place.Prove()
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	_, err := in.bridge.Submit(ctx, in.submission(page, admission))
	if refusal, ok := errors.AsType[*bridge.Refusal](err); ok {
		code := codeFor(refusal.Cause)
		in.log.Warn("page refused", "code", code.String(), "cause", refusal.Cause, "pager", loggable(page.PagerID))
		return code
	} else if err != nil {
		in.log.Error("the store failed, and the sender was told to try again", "error", err)
		return wire.Unavailable
	}
	return wire.Sent
}

// submission gives no Ref: the same text again may be a reminder.
func (in intake) submission(page terminal.Page, admission bridge.Admission) bridge.Submission {
	body := bridge.Body{Text: in.decode(page.Text)}
	for _, label := range in.config.Choices {
		body.Choices = append(body.Choices, bridge.Choice{Label: label})
	}
	return bridge.Submission{
		Message: bridge.Message{
			Origin:    bridge.Origin{Input: in.config.Name, Account: admission.Account, Sender: in.config.Name},
			Recipient: in.decode(page.PagerID),
			Body:      body,
			Priority:  in.config.Priority,
		},
		Trusted:     in.config.Trusted,
		ResponsesTo: in.config.ResponsesTo,
	}
}

func (in intake) decode(raw string) string {
	text, whole := line.Charset(in.config.Charset).Decode(raw)
	if !whole {
		in.log.Warn("a page has bytes that are not UTF-8, which were marked as unreadable: set charset to the sender's code page")
	}
	return text
}

func codeFor(cause bridge.Cause) wire.Code {
	switch cause {
	case bridge.UnknownRecipient, bridge.WrongCode, bridge.OptedOut:
		return wire.NoSubscriber
	case bridge.TooLong:
		return wire.TooLong
	case bridge.Unsupported:
		return wire.NumericOnly
	case bridge.TooFast, bridge.FarTooFast, bridge.Backlog:
		return wire.OverQuota
	case bridge.UnknownSender, bridge.WrongPassword, bridge.SenderDisabled:
		return wire.BadPassword
	default:
		return wire.Unavailable
	}
}

// loggable keeps out of the log a first field that looks like a page's text.
func loggable(pagerID string) string {
	const longestID = 20
	if len(pagerID) > longestID || strings.Contains(pagerID, " ") {
		return "(not shown)"
	}
	return pagerID
}
