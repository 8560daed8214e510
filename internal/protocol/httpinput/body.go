package httpinput

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"time"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/base/textfile"
)

const (
	// maxPageBody holds the longest page even if every character is escaped.
	maxPageBody     = 512 << 10
	maxAlertsBody   = 4 << 20
	maxCallbackBody = 64 << 10

	// A body of up to smallBody bytes waits for nothing. Larger ones share largeBodies
	// bytes while they arrive.
	smallBody   = 16 << 10
	largeBodies = 8 << 20
	bodyWait    = 2 * time.Second
	// Parsed, they take many times their size, so they are handled in turns.
	turns    = 2
	turnWait = 10 * time.Second
)

// read returns a body of up to the given size, in UTF-8.
func (x *exchange) read(ctx context.Context, most int) ([]byte, error) {
	tooLarge := problemf(http.StatusRequestEntityTooLarge, "the request is over the limit of %d bytes", most)
	size := most
	if length := x.r.ContentLength; length > int64(most) {
		return nil, tooLarge
	} else if length >= 0 {
		size = int(length)
	}
	body := new(bytes.Buffer)
	_, err := body.ReadFrom(io.LimitReader(x.r.Body, smallBody+1))
	if err == nil && body.Len() > smallBody {
		if err := x.reserve(ctx, x.bodies, size, bodyWait); err != nil {
			return nil, err
		}
		body.Grow(size - body.Len() + bytes.MinRead + 1)
		_, err = body.ReadFrom(io.LimitReader(x.r.Body, int64(size+1-body.Len())))
	}
	switch {
	case err != nil:
		return nil, problemf(http.StatusBadRequest, "the request broke off after %d bytes", body.Len())
	case body.Len() > most:
		return nil, tooLarge
	case body.Len() > smallBody:
		if err := x.reserve(ctx, x.turns, 1, turnWait); err != nil {
			return nil, err
		}
	}
	return inUTF8(body.Bytes())
}

// inUTF8 also reads what Windows scripts send, which the JSON decoder would garble.
func inUTF8(body []byte) ([]byte, error) {
	if utf8.Valid(body) && bytes.IndexByte(body, 0) < 0 {
		return bytes.TrimPrefix(body, []byte("\uFEFF")), nil
	}
	text, err := textfile.Decode(body)
	if err != nil {
		return nil, problemf(http.StatusBadRequest, "the body is not text: send JSON in UTF-8")
	}
	return []byte(text), nil
}

// reserve takes from a budget until the request has been answered.
func (x *exchange) reserve(ctx context.Context, budget *limit.Budget, amount int, patience time.Duration) error {
	giveBack, ok := budget.Take(ctx, x.remote, amount, patience)
	if !ok {
		return problemf(http.StatusServiceUnavailable, "too many large requests at once: try again")
	}
	x.reserved = append(x.reserved, giveBack)
	return nil
}

func (x *exchange) release() {
	for _, giveBack := range x.reserved {
		giveBack()
	}
	x.reserved = nil
}

// unreadable says what is wrong with some JSON. The decoder's own words may quote it.
func unreadable(err error) *problem {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return problemf(http.StatusBadRequest, "the body is not valid JSON, at byte %d", syntax.Offset)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return problemf(http.StatusBadRequest, "%s has the wrong type: see /v1/openapi.yaml", wrong.Field)
	}
	return problemf(http.StatusBadRequest, "the body must be one JSON object: see /v1/openapi.yaml")
}
