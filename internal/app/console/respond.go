package console

import (
	"encoding/json"
	"errors"
	"net/http"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// A handler answers a request, or leaves it to handle to tell its error.
type handler func(http.ResponseWriter, *http.Request) error

// A problem is an error as the operator is told it.
type problem struct {
	Status int    `json:"-"`
	Text   string `json:"error"`
}

func (p *problem) Error() string { return p.Text }

func errNoPage() error { return &problem{http.StatusNotFound, "there is nothing at this address"} }

func (c *Console) problemOf(r *http.Request, err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	if refusal, ok := errors.AsType[*bridge.Refusal](err); ok {
		return &problem{http.StatusUnprocessableEntity, refusal.Text}
	}
	if errors.Is(err, bridge.ErrNotFound) {
		return &problem{http.StatusNotFound, "there is no such message, or it is no longer kept"}
	}
	c.logTrouble(r, err)
	return &problem{http.StatusServiceUnavailable, "the bridge could not answer: " + troubleOf(r, err)}
}

func (c *Console) handle(h handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var err error
		// A program's body is JSON whatever its label says, and is not to be read as a form.
		if !forProgram(r) && r.ParseForm() != nil {
			err = &problem{http.StatusBadRequest, "the request is malformed, or larger than 64 KiB"}
		} else if err = h(w, r); err == nil {
			return
		}
		p := c.problemOf(r, err)
		if forProgram(r) {
			writeJSON(w, p.Status, p)
		} else if c.render(w, r, page{Template: "problem", Title: http.StatusText(p.Status), Problem: p}) != nil {
			http.Error(w, p.Text, p.Status)
		}
	})
}

// api answers with what a function returns, as JSON.
func api[T any](answer func(*http.Request) (T, error)) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		value, err := answer(r)
		if err == nil {
			writeJSON(w, http.StatusOK, value)
		}
		return err
	}
}

func writeJSON(w http.ResponseWriter, status int, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	_ = encoder.Encode(value) // it fails only if the caller has gone
}

func seeOther(w http.ResponseWriter, r *http.Request, path string) error {
	http.Redirect(w, r, path, http.StatusSeeOther)
	return nil
}
