package httpinput

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"strconv"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

// An exchange is one request being answered.
type exchange struct {
	*Input
	w      http.ResponseWriter
	r      *http.Request
	remote netip.Addr
	// account is empty for a sender that the input's networks admit.
	account  string
	reserved []func()
}

// A handler answers a sender that has been admitted, or returns why it cannot.
type handler func(*exchange, context.Context) error

// admitted lets only known senders reach a handler, and reads nothing of the others'
// bodies. A sender that is too fast gets the given status.
func (in *Input) admitted(handle handler, tooFast int) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		x := &exchange{Input: in, w: w, r: r, remote: web.Remote(r)}
		defer x.release()
		err := x.admit()
		if err == nil {
			// A client that hangs up straight after its request still means it.
			err = handle(x, context.WithoutCancel(r.Context()))
		}
		if err != nil {
			x.refuse(x.problemOf(err, tooFast))
		}
	})
}

// admit goes by the login if that names an account, and else by the address.
func (x *exchange) admit() (err error) {
	// Any web page could otherwise page through a browser inside a listed network.
	if new(http.CrossOriginProtection).Check(x.r) != nil {
		return problemf(http.StatusForbidden, "a web page from another site may not send pages")
	}
	var admission bridge.Admission
	directory := x.bridge.Directory()
	if name, password, ok := x.r.BasicAuth(); ok && directory.Account(name).Name != "" {
		admission, err = directory.Admit(bridge.Caller{Name: name, Password: password, Address: x.remote})
	} else {
		admission, err = directory.AdmitAddress(x.remote, x.config.Allow)
	}
	if err == nil {
		x.account = admission.Account
		web.Place(x.r).Prove()
	}
	return err
}

// origin is the sender: its account, or else its address.
func (x *exchange) origin() bridge.Origin {
	return bridge.Origin{Input: x.config.Name, Account: x.account, Sender: cmp.Or(x.account, x.remote.String())}
}

// submission gives a message this input's settings.
func (x *exchange) submission(m bridge.Message) bridge.Submission {
	// Good news is for programs. It would be noise on the pager that responses_to may name.
	m.Notify.Delivered, m.Notify.Read = x.config.ResponsesTo == "", x.config.ResponsesTo == ""
	return bridge.Submission{Message: m, Trusted: x.config.Trusted, ResponsesTo: x.config.ResponsesTo}
}

// A problem is the answer to a request that was not carried out. It never quotes a page.
type problem struct {
	status int
	Text   string       `json:"error"`
	Cause  bridge.Cause `json:"cause,omitempty"`
}

func (p *problem) Error() string { return p.Text }

func problemf(status int, format string, args ...any) *problem {
	return &problem{status: status, Text: fmt.Sprintf(format, args...)}
}

func (x *exchange) problemOf(err error, tooFast int) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	if errors.Is(err, bridge.ErrNotFound) {
		return problemf(http.StatusNotFound, "no page of yours has this tracking number")
	}
	refusal, ok := errors.AsType[*bridge.Refusal](err)
	if !ok {
		x.log.Error("the store failed", "route", x.r.Pattern, "cause", err)
		return problemf(http.StatusServiceUnavailable, "the bridge cannot use its store just now: try again")
	}
	p := &problem{status: http.StatusUnprocessableEntity, Text: refusal.Text, Cause: refusal.Cause}
	switch refusal.Cause {
	case bridge.UnknownSender, bridge.WrongPassword:
		p.status = http.StatusUnauthorized
	case bridge.SenderDisabled, bridge.WrongCode:
		p.status = http.StatusForbidden
	case bridge.TooFast, bridge.FarTooFast, bridge.Backlog:
		p.status = tooFast
	}
	return p
}

func (x *exchange) refuse(p *problem) {
	x.log.Warn("refused", "route", x.r.Pattern, "from", x.remote, "status", p.status, "reason", p.Text)
	switch p.status {
	case http.StatusUnauthorized:
		x.w.Header().Set("WWW-Authenticate", `Basic realm="pagerbridge", charset="UTF-8"`)
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		x.w.Header().Set("Retry-After", "1")
	}
	// Answer at once, and then skip the rest, for a client that reads nothing until it has sent all.
	control := http.NewResponseController(x.w)
	_ = control.EnableFullDuplex()
	if x.r.ContentLength != 0 {
		x.w.Header().Set("Connection", "close")
	}
	x.write(p.status, p)
	_ = control.Flush()
	if x.release(); x.r.Header.Get("Expect") == "" {
		_, _ = io.CopyN(io.Discard, x.r.Body, 2*maxAlertsBody)
	}
}

// write ignores errors: a client that has gone will ask again.
func (x *exchange) write(status int, answer any) {
	body, _ := json.Marshal(answer) // each is a plain struct
	header := x.w.Header()
	header.Set("Content-Type", "application/json")
	header.Set("Content-Length", strconv.Itoa(len(body)+1))
	header.Set("Cache-Control", "no-store")
	x.w.WriteHeader(status)
	_, _ = x.w.Write(append(body, '\n'))
}
