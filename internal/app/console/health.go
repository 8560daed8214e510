package console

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

// health remembers the bridge's health for a moment: anybody may ask, and each
// check is a synced write.
type health struct {
	check func(context.Context) error
	log   *slog.Logger

	mu      sync.Mutex
	checked time.Time
	err     error
}

func (h *health) result() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if time.Since(h.checked) < healthKept {
		return h.err
	}
	// Not the request's context: a caller who hangs up must not spoil the answer for others.
	ctx, cancel := context.WithTimeout(context.Background(), healthTime)
	defer cancel()
	err := h.check(ctx)
	if err != nil && h.err == nil {
		h.log.Error("unhealthy", "cause", err)
	}
	h.checked, h.err = time.Now(), err
	return err
}

func (h *health) serve(w http.ResponseWriter, _ *http.Request) {
	if h.result() != nil {
		http.Error(w, "unhealthy: the console and the log say why", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}
