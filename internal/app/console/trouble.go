package console

import (
	"context"
	"errors"
	"net"
	"net/http"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// storeProblem tells what comes of a write that the store did not take.
func (c *Console) storeProblem(r *http.Request, err error, consequence string) *problem {
	c.logTrouble(r, err)
	return &problem{http.StatusServiceUnavailable, consequence + ": " + troubleOf(r, err) + ". While the store cannot write, new pages are refused too"}
}

func (c *Console) logTrouble(r *http.Request, err error) {
	if r.Context().Err() == nil {
		c.Log.Error("the console could not answer", "route", r.Pattern, "cause", err)
	}
}

// troubleOf names a fault of our own in an operator's words. A program gets the error itself.
func troubleOf(r *http.Request, err error) string {
	_, onNetwork := errors.AsType[*net.OpError](err)
	switch text := strings.ToLower(err.Error()); {
	case forProgram(r):
		return err.Error()
	case errors.Is(err, storage.ErrUnsure):
		return "the store did not confirm the change, so look whether it was made before you try again"
	case errors.Is(err, context.DeadlineExceeded):
		return "the store did not answer in time"
	case strings.Contains(text, "disk is full"), strings.Contains(text, "no space left"): // SQLite's words, and the system's
		return "the store's disk is full"
	case onNetwork:
		return "the database cannot be reached"
	}
	return "there is a fault, which the bridge's log describes"
}
