package web

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"
)

const (
	healthKept = time.Second
	healthTime = 3 * time.Second
)

// Health answers /healthz. It remembers each result for a moment: anybody may
// ask, and each check is a synced write.
type Health struct {
	Check func(context.Context) error
	Log   *slog.Logger

	mu      sync.Mutex
	checked time.Time
	err     error
}

// Result returns why the process is unhealthy, or nil.
func (h *Health) Result() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if time.Since(h.checked) < healthKept {
		return h.err
	}
	// Not the request's context: a caller who hangs up must not spoil the answer for others.
	ctx, cancel := context.WithTimeout(context.Background(), healthTime)
	defer cancel()
	err := h.Check(ctx)
	if err != nil && h.err == nil {
		h.Log.Error("unhealthy", "cause", err)
	}
	h.checked, h.err = time.Now(), err
	return err
}

func (h *Health) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	if h.Result() != nil {
		http.Error(w, "unhealthy: the console and the log say why", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}
