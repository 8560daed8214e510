package link

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptrace"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/internal/convert"
)

const (
	connectTime = 10 * time.Second
	answerTime  = 30 * time.Second
)

// exchange posts a document and returns any WCTP answer. Its error is a
// *bridge.Error that says whether the peer may have acted on it.
func exchange(ctx context.Context, client *wctp.Client, document *wctp.Document) (*wctp.Document, error) {
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	answer, err := client.Do(ctx, document)
	status, isHTTP := errors.AsType[*wctp.HTTPError](err)
	_, unreadable := errors.AsType[*wctp.ParseError](err)
	switch {
	case err == nil:
		return answer, nil
	case errors.Is(err, errNotAllowed):
		return nil, &bridge.Error{Class: bridge.Permanent, Text: "the host's address is not one that the operator allows", Err: err}
	case isHTTP:
		return nil, httpFailure(status)
	case unreadable:
		return nil, &bridge.Error{Class: bridge.Unknown, Text: "the server's answer is not WCTP", Err: err}
	case connected.Load():
		return nil, &bridge.Error{Class: bridge.Unknown, Text: "the server did not answer", Err: err}
	}
	return nil, &bridge.Error{Class: bridge.LinkDown, Text: "cannot connect to the server", Err: err}
}

// httpFailure marks a refusal as Rejected, since it may be of this page alone.
// A server that is merely unavailable would take no other either.
func httpFailure(answer *wctp.HTTPError) *bridge.Error {
	failure := &bridge.Error{Class: bridge.LinkDown, Text: fmt.Sprintf("the server answered HTTP %d", answer.StatusCode), Err: answer}
	switch status := answer.StatusCode; {
	case status == http.StatusRequestEntityTooLarge:
		failure.Class = bridge.Permanent
	case status == http.StatusServiceUnavailable, status == http.StatusTooManyRequests, status == http.StatusRequestTimeout:
	case status >= 500:
		failure.Class = bridge.Unknown
	case status >= 400:
		failure.Cause = bridge.Rejected
	}
	return failure
}

// deliver posts a document that a Confirmation answers.
func deliver(ctx context.Context, client *wctp.Client, document *wctp.Document) error {
	answer, err := exchange(ctx, client, document)
	if err != nil {
		return err
	}
	if err := refusal(answer); err != nil {
		return err
	}
	switch answer.Operation.(type) {
	case *wctp.Confirmation, *wctp.SubmitClientResponse:
		return nil
	}
	return &bridge.Error{Class: bridge.Unknown, Text: fmt.Sprintf("the server answered with a wctp-%s, which confirms nothing", answer.Operation.Kind())}
}

// refusal judges an answer's failure, if it has one, by its first digit. The
// exceptions are the codes that are about the bridge rather than the page.
func refusal(answer *wctp.Document) error {
	failure, refused := errors.AsType[*wctp.Failure](answer.Err())
	if !refused {
		return nil
	}
	err := &bridge.Error{Class: bridge.Temporary, Text: "the server says " + convert.Describe(failure.Code)}
	switch failure.Code {
	case wctp.CodeInvalidSender, wctp.CodeInvalidSecurityCode, wctp.CodeInvalidPoller, wctp.CodeSenderDisabled:
		err.Class, err.Cause = bridge.LinkDown, bridge.Rejected
	case wctp.CodeCannotAccept, wctp.CodeTrafficRateExceeded, wctp.CodeExcessiveTraffic:
		err.Class = bridge.LinkDown // a page must not fail because the next one found room
	default:
		if failure.Code >= 300 && failure.Code < 600 {
			err.Class, err.Cause = bridge.Permanent, convert.Cause(failure.Code)
		}
	}
	return err
}
