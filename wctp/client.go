package wctp

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"
)

const defaultTimeout = 30 * time.Second

// Client posts documents to one gateway or host. It follows no redirect, since
// documents carry passwords, and reads at most [MaxDocumentSize] of an answer.
// It is safe for concurrent use.
//
// Except for Do, its methods return a refusal as an error of type [*Failure].
type Client struct {
	URL     string
	HTTP    *http.Client  // optional; its redirect policy is not used
	Version Version       // for methods other than Do; see Document.Version for zero
	Timeout time.Duration // for each exchange; 30 seconds if zero
}

// HTTPError is an answer whose HTTP status is not 2xx.
type HTTPError struct {
	StatusCode int
}

func (e *HTTPError) Error() string {
	return fmt.Sprintf("wctp: the server answered HTTP %d %s", e.StatusCode, http.StatusText(e.StatusCode))
}

// Do posts a document and returns the answer. A refusal is an answer like any
// other: see [Document.Err].
func (c *Client) Do(ctx context.Context, request *Document) (*Document, error) {
	body, err := request.Marshal()
	if err != nil {
		return nil, err
	}
	if body, err = c.post(ctx, body); err != nil {
		return nil, err
	}
	answer, err := Parse(body)
	if err != nil {
		return nil, fmt.Errorf("reading the answer: %w", err)
	}
	return answer, nil
}

func (c *Client) post(ctx context.Context, body []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(c.Timeout, defaultTimeout))
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.URL, bytes.NewReader(body))
	if err != nil {
		return nil, transportError(err)
	}
	request.Header.Set("Content-Type", ContentType)

	client := *cmp.Or(c.HTTP, http.DefaultClient)
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	response, err := client.Do(request)
	if err != nil {
		return nil, transportError(err)
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return nil, &HTTPError{StatusCode: response.StatusCode}
	}
	// The extra byte lets Parse see that the answer is too large.
	if body, err = io.ReadAll(io.LimitReader(response.Body, MaxDocumentSize+1)); err != nil {
		return nil, transportError(err)
	}
	return body, nil
}

// transportError drops the URL from the text, as it may hold a secret.
func transportError(err error) error {
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	return fmt.Errorf("wctp: %w", err)
}

// Send posts an operation that a [Confirmation] answers, such as a
// [SubmitRequest], [StatusInfo] or [MessageReply].
func (c *Client) Send(ctx context.Context, op Operation) error {
	_, err := exchange[*Confirmation](ctx, c, op)
	return err
}

// Submit sends a transient client's page, and returns its tracking number.
func (c *Client) Submit(ctx context.Context, page *SubmitClientMessage) (trackingNumber string, err error) {
	response, err := exchange[*SubmitClientResponse](ctx, c, page)
	if err != nil {
		return "", err
	}
	return response.TrackingNumber, nil
}

// Query asks for the status and replies of a page sent with [Client.Submit].
func (c *Client) Query(ctx context.Context, query *ClientQuery) (*ClientQueryResponse, error) {
	return exchange[*ClientQueryResponse](ctx, c, query)
}

// Poll fetches a host's waiting messages. They come again until a later poll
// acknowledges them.
func (c *Client) Poll(ctx context.Context, poll *PollForMessages) (*PollResponse, error) {
	return exchange[*PollResponse](ctx, c, poll)
}

func exchange[Response Operation](ctx context.Context, c *Client, op Operation) (response Response, err error) {
	answer, err := c.Do(ctx, &Document{Version: c.Version, Operation: op})
	if err != nil {
		return response, err
	}
	if err := answer.Err(); err != nil {
		return response, err
	}
	response, ok := answer.Operation.(Response)
	if !ok {
		return response, fmt.Errorf("wctp: a %s was answered with a %s", op.Kind(), answer.Operation.Kind())
	}
	return response, nil
}

// Err returns the [*Failure] with which an answer refuses its request, or nil.
// A [StatusInfo] is news of another message and refuses nothing.
func (d *Document) Err() error {
	var failure *Failure
	switch op := d.Operation.(type) {
	case *Confirmation:
		failure = op.Failure
	case *SubmitClientResponse:
		failure = op.Failure
	case *SendMsgMultiResponse:
		failure = op.Failure
	case *ClientQueryResponse:
		failure = op.Failure
	case *PollResponse:
		failure = op.Failure
	case *LookupResponse:
		failure = op.Failure
	case *DeviceLocationResponse:
		failure = op.Failure
	case *VersionResponse:
		failure = op.Failure
	}
	if failure == nil {
		return nil
	}
	return failure
}
