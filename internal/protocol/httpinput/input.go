// Package httpinput is the input that speaks JSON over HTTP. It takes pages from
// scripts, alerts from Alertmanager and Grafana, and the callbacks of links' providers.
// openapi.yaml describes its routes.
package httpinput

import (
	"context"
	_ "embed"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/limit"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

//go:embed openapi.yaml
var description string

// Config describes one HTTP input.
type Config struct {
	// Name is the input's name on timelines.
	Name string `toml:"-"`
	// Allow lists the networks that may send without an account.
	Allow bridge.Networks `toml:"allow"`
	// Trusted senders need no subscriber's authorization code.
	Trusted bool `toml:"trusted"`
	// ResponsesTo is where replies and failures go, beside an account's webhook.
	ResponsesTo string `toml:"responses_to"`
}

// An Input answers the routes of openapi.yaml.
type Input struct {
	config    Config
	bridge    *bridge.Bridge
	log       *slog.Logger
	mux       *http.ServeMux
	callbacks map[string]http.Handler
	// bodies and turns bound the memory of large requests.
	bodies, turns *limit.Budget
}

// New returns an input to a bridge. The callbacks are by their link's name, in lower
// case. They get their requests with no login, and must prove the caller themselves.
func New(config Config, b *bridge.Bridge, callbacks map[string]http.Handler, log *slog.Logger) *Input {
	in := &Input{
		config: config, bridge: b, log: log, mux: http.NewServeMux(), callbacks: callbacks,
		bodies: limit.NewBudget(largeBodies, maxAlertsBody), turns: limit.NewBudget(turns, 1),
	}
	for pattern, handler := range in.routes() {
		in.mux.Handle(pattern, handler)
	}
	return in
}

func (in *Input) routes() map[string]http.Handler {
	// Alertmanager tries again at once after 503, and after 429 only minutes later.
	alerts := in.admitted((*exchange).alerts, http.StatusServiceUnavailable)
	return map[string]http.Handler{
		"POST /v1/pages":                    in.admitted((*exchange).submit, http.StatusTooManyRequests),
		"DELETE /v1/pages":                  in.admitted((*exchange).clearKey, http.StatusTooManyRequests),
		"GET /v1/pages/{tracking}":          in.admitted((*exchange).status, http.StatusTooManyRequests),
		"DELETE /v1/pages/{tracking}":       in.admitted((*exchange).clearPage, http.StatusTooManyRequests),
		"POST /v1/alertmanager/{recipient}": alerts,
		"PUT /v1/alertmanager/{recipient}":  alerts,
		"GET /v1/openapi.yaml":              http.HandlerFunc(describe),
		"GET /healthz":                      &web.Health{Check: in.bridge.Health, Log: in.log},
	}
}

// Serve answers on a listener until ctx ends, and lets requests under way finish.
func (in *Input) Serve(ctx context.Context, listener net.Listener) error {
	var sweeping sync.WaitGroup
	defer sweeping.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	sweeping.Go(func() { in.sweep(ctx) })
	return web.Serve(ctx, listener, in, in.log)
}

func (in *Input) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	// Callbacks bypass the mux, which would tidy a URL that their signature covers.
	if rest, ok := strings.CutPrefix(r.URL.Path, "/v1/callbacks/"); ok {
		link, _, _ := strings.Cut(rest, "/")
		if handler := in.callbacks[strings.ToLower(link)]; handler != nil {
			http.MaxBytesHandler(handler, maxCallbackBody).ServeHTTP(w, r)
			return
		}
	}
	in.mux.ServeHTTP(w, r)
}

func describe(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/yaml")
	_, _ = w.Write([]byte(description))
}
