package twilio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const wrongLogin, unfitSource errorCode = 20003, 21606

// A meaning is what an error code says. One about the account will hit every page.
type meaning struct {
	text         string
	cause        bridge.Cause
	aboutAccount bool
}

func (c errorCode) meaning() meaning {
	switch c {
	case wrongLogin:
		return meaning{text: "the login is wrong", aboutAccount: true}
	case unfitSource:
		return meaning{text: "the source cannot send SMS", aboutAccount: true}
	case 21611, 30001:
		return meaning{text: "the sender's queue is full", aboutAccount: true}
	case 30002:
		return meaning{text: "the account is suspended", aboutAccount: true}
	case 30034:
		return meaning{text: "the source is not registered for US carriers (10DLC)", aboutAccount: true}
	case 21211, 21265, 30005:
		return meaning{text: "the number is no phone's", cause: bridge.UnknownRecipient}
	case 21614, 21635, 30006:
		return meaning{text: "the number cannot take SMS", cause: bridge.UnknownRecipient}
	case 21408, 21612:
		return meaning{text: "the account cannot send to that country or network"}
	case 21608:
		return meaning{text: "the account may send only to verified numbers"}
	case 21610:
		return meaning{text: "the person has opted out, and must text START", cause: bridge.OptedOut}
	case 21617, 30019:
		return meaning{text: "the text is too long", cause: bridge.TooLong}
	case 30003:
		return meaning{text: "the phone cannot be reached"}
	case 30004, 30007:
		return meaning{text: "the carrier blocked the text"}
	case 30036:
		return meaning{text: "its time ran out in the provider's queue"}
	}
	return meaning{}
}

func (c errorCode) String() string {
	if text := c.meaning().text; text != "" {
		return fmt.Sprintf("error %d: %s", int(c), text)
	}
	return fmt.Sprintf("error %d", int(c))
}

// classify says what a failed request to send means for its page.
func classify(ctx context.Context, err error) *bridge.Error {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.classify()
	}
	switch silence, ok := errors.AsType[*web.NoAnswer](err); {
	case !ok || silence.Connected:
		return &bridge.Error{Class: bridge.Unknown, Text: "the SMS provider gave no clear answer", Err: err}
	case ctx.Err() != nil:
		return calledOff(ctx)
	}
	return &bridge.Error{Class: bridge.LinkDown, Text: "the SMS provider cannot be reached", Err: err}
}

func calledOff(ctx context.Context) *bridge.Error {
	return &bridge.Error{Class: bridge.Temporary, Text: "the attempt was stopped before the page left", Err: ctx.Err()}
}

func (r *refusal) classify() *bridge.Error {
	m := r.code.meaning()
	aboutPage := m.text != "" && !m.aboutAccount
	switch {
	case r.status >= http.StatusInternalServerError:
		return &bridge.Error{Class: bridge.Unknown, Text: "the SMS provider failed (" + r.Error() + ")"}
	case r.status == http.StatusRequestTimeout:
		return &bridge.Error{Class: bridge.Temporary, Text: "the SMS provider gave up waiting for the page"}
	case !aboutPage && (m.aboutAccount || r.barsEveryPage()):
		failure := &bridge.Error{Class: bridge.LinkDown, Text: "the SMS provider takes no pages (" + r.Error() + ")"}
		if r.mayBeOfOneNumber() {
			failure.Cause = bridge.Rejected // so that other pages are tried
		}
		return failure
	}
	return &bridge.Error{Class: bridge.Permanent, Cause: cmp.Or(m.cause, bridge.Rejected), Text: "the SMS provider refused the page (" + r.Error() + ")"}
}

func (r *refusal) barsEveryPage() bool {
	switch r.status {
	case http.StatusUnauthorized, http.StatusPaymentRequired, http.StatusForbidden, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusTooManyRequests:
		return true
	}
	return r.status < http.StatusBadRequest // a redirect, which is not followed
}

// mayBeOfOneNumber reports whether a refusal of the account may hold for this page alone.
// A source may be unfit for just one country, and a filter on the way may dislike one text.
func (r *refusal) mayBeOfOneNumber() bool {
	return r.code == unfitSource || !r.code.meaning().aboutAccount && r.status >= http.StatusPaymentRequired && r.status <= http.StatusMethodNotAllowed
}

// receiptFor reads a status, and reports false if it is not the last word. Only the
// status decides: Twilio warns that its codes may change.
func receiptFor(status string, code errorCode) (receipt bridge.Receipt, final bool) {
	switch status {
	case "delivered":
		return bridge.Receipt{State: bridge.Delivered}, true
	case "read":
		return bridge.Receipt{State: bridge.Read}, true
	case "undelivered", "failed", "canceled":
		receipt = bridge.Receipt{State: bridge.Failed, Cause: code.meaning().cause, Text: "the SMS provider says " + status}
		if code != 0 {
			receipt.Text += " (" + code.String() + ")"
		}
		return receipt, true
	}
	return bridge.Receipt{}, false
}
