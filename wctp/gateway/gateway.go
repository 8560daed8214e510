// Package gateway is the WCTP input: an HTTP server that takes pages from
// hosts and transient clients, and answers their questions.
package gateway

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"path"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
	"github.com/pagerbridge/pagerbridge/wctp"
	"github.com/pagerbridge/pagerbridge/wctp/internal/convert"
	"github.com/pagerbridge/pagerbridge/wctp/internal/held"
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
	health *web.Health
	// bodies and turns bound the memory of large requests.
	bodies, turns *limit.Budget
	heard         atomic.Pointer[time.Time]
}

// New returns a gateway to a bridge.
func New(config Config, b *bridge.Bridge, log *slog.Logger) *Gateway {
	return &Gateway{
		config: config, bridge: b, log: log, health: &web.Health{Check: b.Health, Log: log},
		bodies: limit.NewBudget(largeBodies, largeBodies/4), turns: limit.NewBudget(turns, 1),
	}
}

// Serve answers on a listener until ctx ends, and lets requests under way finish.
func (g *Gateway) Serve(ctx context.Context, listener net.Listener) error {
	return web.Serve(ctx, listener, g, g.log)
}

// LastHeard returns when a sender was last admitted, as for a poll, or last
// posted a wctp-VersionQuery from a listed address. A balancer's GET is neither.
func (g *Gateway) LastHeard() time.Time {
	if heard := g.heard.Load(); heard != nil {
		return *heard
	}
	return time.Time{}
}

func (g *Gateway) hear() { g.heard.Store(new(time.Now())) }

// An exchange is one request being answered.
type exchange struct {
	*Gateway
	remote  netip.Addr
	version wctp.Version
	kind    wctp.Kind
	// sender is the id that the request gave, if it has been read.
	sender string

	place    *limit.Conn
	reserved []func()
	hasTurn  bool
}

// ServeHTTP answers with status 200 whatever WCTP's own verdict, as clients expect.
// The exceptions are for programs that know no WCTP: /healthz, and a body in JSON.
func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if token, ok := strings.CutPrefix(r.URL.Path, "/held/"); ok {
		if location, known := g.bridge.Directory().LocationByToken(token); known {
			held.Serve(w, r, location)
		} else {
			http.NotFound(w, r)
		}
		return
	}
	x := &exchange{Gateway: g, remote: web.Remote(r), place: web.Place(r), version: wctp.V11}
	conn := &wire{w: w, r: r}
	var answer wctp.Operation
	switch r.Method {
	case http.MethodPost:
		var err error
		if answer, err = x.answer(r.Context(), conn); errors.Is(err, errJSON) {
			g.log.Warn("refused", "from", x.remote, "reason", err)
			http.Error(w, "Nobody was paged: "+err.Error()+".", http.StatusBadRequest)
			return
		} else if err != nil {
			answer = x.refuse(err)
		}
	case http.MethodGet, http.MethodHead:
		if path.Base(r.URL.Path) == "healthz" {
			g.health.ServeHTTP(w, r)
			return
		}
		x.version = wctp.V13
		answer = x.versionQuery(&wctp.VersionQuery{})
	default:
		w.Header().Set("Allow", "GET, HEAD, POST")
		http.Error(w, "Post a WCTP document here.", http.StatusMethodNotAllowed)
		return
	}
	conn.write(x.marshal(answer))
}

func (x *exchange) marshal(answer wctp.Operation) []byte {
	document := wctp.Document{Version: x.version, Operation: answer, OmitDoctype: x.bridge.Directory().Account(x.sender).NoDoctype}
	body, err := document.Marshal()
	if err != nil {
		x.log.Error("the answer could not be written", "operation", x.kind, "cause", err)
		document.Operation = &wctp.Confirmation{Failure: &wctp.Failure{Code: wctp.CodeInternalError}}
		body, _ = document.Marshal() // every version has this one
	}
	return body
}

func (x *exchange) answer(ctx context.Context, conn *wire) (wctp.Operation, error) {
	defer x.release()
	// A client that hangs up straight after its request still means it.
	ctx = context.WithoutCancel(ctx)
	request, err := x.receive(ctx, conn)
	if err != nil {
		return nil, err
	}
	x.version, x.kind = request.Version, request.Operation.Kind()
	return x.handle(ctx, request.Operation)
}

func (x *exchange) receive(ctx context.Context, conn *wire) (*wctp.Document, error) {
	body, err := conn.read(func(size int) error { return x.reserve(ctx, x.bodies, size, bodyWait) })
	if err == nil && len(body) > smallBody {
		err = x.takeTurn(ctx)
	}
	if err != nil {
		return nil, err
	}
	return wctp.Parse(body)
}

func (x *exchange) handle(ctx context.Context, request wctp.Operation) (wctp.Operation, error) {
	switch op := request.(type) {
	case *wctp.SubmitRequest:
		return x.submitRequest(ctx, op)
	case *wctp.SubmitRequestUpdate:
		return x.update(ctx, op)
	case *wctp.SubmitClientMessage:
		return x.submitClientMessage(ctx, op)
	case *wctp.SendMsgMulti:
		return x.sendMsgMulti(ctx, op)
	case *wctp.ClientQuery:
		return x.clientQuery(ctx, op)
	case *wctp.LookupSubscriber:
		return x.inquiry(ctx, op, bridge.Described)
	case *wctp.DeviceLocation:
		return x.inquiry(ctx, &wctp.LookupSubscriber{
			From: op.From, To: op.To, MessageID: op.MessageID, TransactionID: op.TransactionID, SendResponsesTo: op.SendResponsesTo,
		}, bridge.Located)
	case *wctp.VersionQuery:
		if _, err := x.bridge.Directory().AdmitAddress(x.remote, x.config.Allow); err == nil {
			x.hear()
		}
		return x.versionQuery(op), nil
	case *wctp.PollForMessages:
		return x.poll(ctx, op)
	case *wctp.StatusInfo:
		return &wctp.Confirmation{}, x.report(ctx, op.ResponseHeader, op)
	case *wctp.MessageReply:
		return &wctp.Confirmation{}, x.report(ctx, op.ResponseHeader, op)
	case *wctp.BindDomainAlias:
		return &wctp.Confirmation{}, x.bind(ctx, op)
	case *wctp.ReturnToSvc:
		x.sender = strings.TrimSpace(op.Address)
		return &wctp.Confirmation{}, x.bridge.HostIsBack(ctx, x.sender)
	}
	return nil, failure(wctp.CodeOperationNotSupported, "a wctp-%s is an answer, and this gateway has asked for none", x.kind)
}

func failure(code wctp.Code, format string, args ...any) *wctp.Failure {
	return &wctp.Failure{Code: code, Text: fmt.Sprintf(format, args...)}
}

// failureOf turns any error into what the client is told.
func (x *exchange) failureOf(err error) *wctp.Failure {
	if unreadable, ok := errors.AsType[*wctp.ParseError](err); ok {
		x.version, x.kind = unreadable.Version, unreadable.Kind
		return unreadable.Failure()
	}
	if f := convert.Refusal(err, x.version); f != nil {
		return f
	}
	x.log.Error("the store failed", "operation", x.kind, "cause", err)
	return failure(wctp.CodeInternalError, "the gateway cannot use its store just now: try again")
}

// refuse answers with the failure in the element that belongs to the request.
func (x *exchange) refuse(err error) wctp.Operation {
	f := x.failureOf(err)
	x.log.Warn("refused", "operation", x.kind, "from", x.remote, "code", int(f.Code), "reason", convert.Reason(f))
	answer := wctp.Refusal(x.kind, f)
	switch op := answer.(type) {
	case *wctp.VersionResponse:
		op.Responder = x.responder()
	case *wctp.SendMsgMultiResponse:
		op.MaxRecipients = wctp.MaxRecipients
	case *wctp.PollResponse:
		if f.Code == wctp.CodePollRateExceeded || f.Code == wctp.CodeExcessivePolling {
			op.MinNextPoll = x.bridge.Directory().Account(x.sender).PollInterval
		}
	}
	return answer
}
