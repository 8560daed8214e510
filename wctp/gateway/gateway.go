// Package gateway is the WCTP input: an HTTP server that takes pages from
// hosts and transient clients, and answers their questions.
package gateway

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strconv"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/web"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/internal/convert"
)

// Config describes one WCTP input.
type Config struct {
	// Name is the input's name on timelines.
	Name string `toml:"-"`
	// Allow lists the networks that may send without an account.
	Allow bridge.Networks `toml:"allow"`
	// Trusted senders need no subscriber's authorization code.
	Trusted bool `toml:"trusted"`
}

// A Gateway answers WCTP on any path.
type Gateway struct {
	config Config
	bridge *bridge.Bridge
	log    *slog.Logger
}

// New returns a gateway to a bridge.
func New(config Config, b *bridge.Bridge, log *slog.Logger) *Gateway {
	return &Gateway{config: config, bridge: b, log: log}
}

// Serve answers on a listener until ctx ends, and lets requests under way finish.
func (g *Gateway) Serve(ctx context.Context, listener net.Listener) error {
	return web.Serve(ctx, listener, g, g.log)
}

// An exchange is one request being answered.
type exchange struct {
	*Gateway
	remote  netip.Addr
	version wctp.Version
	kind    wctp.Kind
}

// ServeHTTP answers with status 200 whatever WCTP's own verdict, as clients expect.
func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", "POST")
		http.Error(w, "Post a WCTP document here.", http.StatusMethodNotAllowed)
		return
	}
	x := &exchange{Gateway: g, remote: web.Remote(r), version: wctp.V11}
	answer := x.answer(r)
	body, err := (&wctp.Document{Version: x.version, Operation: answer}).Marshal()
	if err != nil {
		g.log.Error("the answer could not be written", "operation", x.kind, "cause", err)
		http.Error(w, "The answer could not be written.", http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", wctp.ContentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	_, _ = w.Write(body) // a client that has gone will ask again
}

func (x *exchange) answer(r *http.Request) wctp.Operation {
	request, err := x.read(r)
	if err != nil {
		return x.refuse(err)
	}
	x.version, x.kind = request.Version, request.Operation.Kind()
	answer, err := x.handle(r.Context(), request.Operation)
	if err != nil {
		return x.refuse(err)
	}
	return answer
}

func (x *exchange) read(r *http.Request) (*wctp.Document, error) {
	// Memory follows the bytes that came, not the length that was claimed.
	body := bytes.NewBuffer(make([]byte, 0, min(max(r.ContentLength, 0), 8<<10)+bytes.MinRead))
	_, err := body.ReadFrom(http.MaxBytesReader(nil, r.Body, wctp.MaxDocumentSize))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, failure(wctp.CodeUnparsable, "the request is over the limit of %d bytes", wctp.MaxDocumentSize)
	} else if err != nil {
		return nil, failure(wctp.CodeUnparsable, "the request broke off after %d bytes", body.Len())
	}
	return wctp.Parse(body.Bytes())
}

func (x *exchange) handle(ctx context.Context, request wctp.Operation) (wctp.Operation, error) {
	switch op := request.(type) {
	case *wctp.SubmitRequest:
		return x.submitRequest(ctx, op)
	case *wctp.SubmitClientMessage:
		return x.submitClientMessage(ctx, op)
	case *wctp.ClientQuery:
		return x.clientQuery(ctx, op)
	}
	return nil, failure(wctp.CodeOperationNotSupported, "a gateway takes no wctp-%s", x.kind)
}

func failure(code wctp.Code, format string, args ...any) *wctp.Failure {
	return &wctp.Failure{Code: code, Text: fmt.Sprintf(format, args...)}
}

// failureOf turns any error into what the client is told.
func (x *exchange) failureOf(err error) *wctp.Failure {
	if f, ok := errors.AsType[*wctp.Failure](err); ok {
		return f
	}
	if refusal, ok := errors.AsType[*bridge.Refusal](err); ok {
		return convert.Failure(refusal.Cause, refusal.Text, x.version)
	}
	if unreadable, ok := errors.AsType[*wctp.ParseError](err); ok {
		x.version, x.kind = unreadable.Version, unreadable.Kind
		return unreadable.Failure()
	}
	x.log.Error("the store failed", "operation", x.kind, "cause", err)
	return failure(wctp.CodeInternalError, "the gateway cannot use its store just now: try again")
}

// refuse answers with the failure in the element that belongs to the request.
func (x *exchange) refuse(err error) wctp.Operation {
	f := x.failureOf(err)
	x.log.Warn("refused", "operation", x.kind, "from", x.remote, "code", int(f.Code), "reason", f.Text)
	return wctp.Refusal(x.kind, f)
}
