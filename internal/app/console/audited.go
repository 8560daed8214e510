package console

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const (
	// auditTime bounds a write that the answer can do without.
	auditTime = 2 * time.Second
	// Denials are recorded one in denialEvery, after a burst.
	denialBurst, denialEvery = 60, 10 * time.Second
)

// entryOf describes a request by its route. Of a search it takes only the names of the fields.
func entryOf(rt route, r *http.Request) audit.Entry {
	entry := audit.Entry{User: visitorOf(r).name, Action: rt.action, Subject: cmp.Or(r.PathValue("name"), r.PathValue("address"), r.PostForm.Get("name"))}
	if id, err := strconv.ParseInt(r.PathValue("id"), 10, 64); err == nil && strings.Contains(rt.pattern, "/messages/") {
		entry.Message = bridge.ID(id)
	}
	switch rt.action {
	case "act":
		// Other words could pass for an entry of another kind, or be page text.
		if entry.Action = r.PathValue("action"); !slices.Contains([]string{"retry", "cancel", "acknowledge", "pause", "resume"}, entry.Action) {
			entry.Action = "unknown action"
		}
	case "forward", "post shift":
		entry.Subject += " to " + takerOf(r)
	case "reload":
		if force, _ := forceOf(r); force {
			entry.Subject = "force"
		}
	case "search", "export":
		search, _ := searchOf(r)
		entry.Subject = search.Fields()
	}
	return entry
}

// takerOf returns to whom a request gives a forward or a shift, and leaves its body to be read again.
func takerOf(r *http.Request) string {
	asked := struct{ To, Who string }{r.PostForm.Get("to"), r.PostForm.Get("who")}
	if forProgram(r) {
		var read bytes.Buffer
		_ = json.NewDecoder(io.TeeReader(r.Body, &read)).Decode(&asked) // the route refuses a bad body
		r.Body = io.NopCloser(io.MultiReader(&read, r.Body))
	}
	if strings.HasSuffix(r.Pattern, "/shifts") {
		return asked.Who
	}
	return asked.To
}

// serveAudited serves a route once its entry is committed.
func (c *Console) serveAudited(rt route, w http.ResponseWriter, r *http.Request) error {
	// What counts as a refresh is decided here, from what was logged. The client has no say.
	refreshes := r.Method == http.MethodGet && !forProgram(r) && !strings.HasSuffix(r.URL.Path, ".csv")
	if refreshes && c.views.continues(r) {
		return rt.serve(w, r)
	}
	ctx := r.Context()
	if rt.needs == mayWatch {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, auditTime)
		defer cancel()
	}
	begun, err := c.begin(ctx, r, entryOf(rt, r))
	switch {
	case err != nil && rt.needs == mayWatch: // the verdict matters most when the store fails
		return rt.serve(w, withVisitor(r, visitorOf(r).withoutText()))
	case err != nil:
		return err
	}
	answer := &statusWriter{ResponseWriter: w}
	if err = rt.serve(answer, r); err != nil {
		p := c.problemOf(r, err)
		answer.status, err = p.Status, p
	}
	if c.finish(r, begun, 0, answer.status); refreshes && answer.status < http.StatusBadRequest {
		c.views.begin(r)
	}
	return err
}

func (c *Console) begin(ctx context.Context, r *http.Request, entry audit.Entry) (*audit.Begun, error) {
	entry.User, entry.Address = visitorOf(r).name, web.Remote(r).String()
	begun, err := audit.Begin(ctx, c.Store, entry)
	if err != nil {
		return nil, c.storeProblem(r, err, "nothing was shown or done, since it could not be put in the audit log")
	}
	return begun, nil
}

// finish adds to an entry how its request was answered, and the message that it made, if any.
func (c *Console) finish(r *http.Request, begun *audit.Begun, made bridge.ID, status int) {
	var outcome audit.Outcome
	switch {
	case status >= http.StatusInternalServerError:
		outcome = audit.Failed
	case status == http.StatusForbidden:
		outcome = audit.Denied
	case status >= http.StatusBadRequest:
		outcome = audit.Refused
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), auditTime)
	defer cancel()
	if err := begun.Finish(ctx, made, outcome); err != nil {
		c.Log.Error("an outcome could not be put in the audit log", "route", r.Pattern, "cause", err)
	}
}

// A statusWriter notes the status of an answer.
type statusWriter struct {
	http.ResponseWriter
	status int
}

func (w *statusWriter) WriteHeader(status int) {
	w.status = status
	w.ResponseWriter.WriteHeader(status)
}

// Unwrap is for http.ResponseController.
func (w *statusWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// A denialBudget keeps those who are turned away from filling the store.
type denialBudget struct {
	limiter *rate.Limiter
	leftOut atomic.Int64
}

func newDenialBudget() *denialBudget {
	return &denialBudget{limiter: rate.NewLimiter(rate.Every(denialEvery), denialBurst)}
}

// recordDenial records a request that was turned away, or counts it for the next entry to tell.
func (c *Console) recordDenial(r *http.Request, budget *denialBudget, entry audit.Entry) {
	if !budget.limiter.Allow() {
		budget.leftOut.Add(1)
		return
	}
	entry.Address, entry.Outcome, entry.LeftOut = web.Remote(r).String(), audit.Denied, int(budget.leftOut.Swap(0))
	ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), auditTime)
	defer cancel()
	if audit.Record(ctx, c.Store, entry) != nil {
		budget.leftOut.Add(int64(entry.LeftOut) + 1)
	}
}
