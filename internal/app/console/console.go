// Package console is what operators and their monitoring see of a bridge: web
// pages, the same as JSON under /api/, /healthz and /metrics.
package console

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const (
	maxBody = 64 << 10
	policy  = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

// Options says what a console shows, and to whom.
type Options struct {
	Bridge *bridge.Bridge
	// Store is the bridge's own.
	Store bridge.Store
	// Access may be empty only if the console is served on loopback. SetAccess changes it.
	Access staff.Access
	// Zone is the time zone that pages show.
	Zone   *time.Location
	Inputs func() []view.InputStatus
	// Troubles and Reload are those of the serving process, if there is one.
	Troubles func() view.Troubles
	Reload   func(force bool) view.ReloadOutcome
	// Simulator, if set, adds the demo's page of devices.
	Simulator Simulator
	Log       *slog.Logger
}

// A Console is an http.Handler.
type Console struct {
	Options
	handler http.Handler
	// needs is the right that each route asks for, by its pattern.
	needs    map[string]right
	editions editions
	health   web.Health

	door      atomic.Pointer[door]
	passwords *staff.Checker
	throttle  throttle

	views views
	// Strangers have a budget of their own, so that they cannot hide what a user tries.
	failedLogins, denials *denialBudget
}

// New makes a console. Call it before the bridge runs, so that the metrics miss nothing.
func New(o Options) *Console {
	o.Zone = cmp.Or(o.Zone, time.UTC)
	c := &Console{
		Options: o, needs: map[string]right{}, health: web.Health{Check: o.Bridge.Health, Log: o.Log},
		passwords: staff.NewChecker(), failedLogins: newDenialBudget(), denials: newDenialBudget(),
	}
	c.door.Store(newDoor(o.Access, o.Access.Empty()))

	open := http.NewServeMux()
	open.Handle("GET /healthz", &c.health)
	open.Handle("GET /static/{file}", http.FileServerFS(files))
	open.Handle("GET /login", c.handle(c.loginPage))
	open.Handle("POST /login", c.handle(c.login))
	open.Handle("GET /login/oidc", c.handle(c.beginSignOn))
	open.Handle("GET "+staff.CallbackPath, c.handle(c.finishSignOn))
	open.Handle("POST /logout", c.handle(c.logout))
	open.Handle("/", c.guard(c.guarded()))

	sameOrigin := http.NewCrossOriginProtection()
	sameOrigin.SetDenyHandler(c.handle(func(http.ResponseWriter, *http.Request) error {
		return &problem{http.StatusForbidden, "a request from another site may change nothing here"}
	}))
	c.handler = http.MaxBytesHandler(sameOrigin.Handler(open), maxBody)
	return c
}

func (c *Console) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-store") // pages hold health data
	c.handler.ServeHTTP(w, r)
}

// Serve answers on a listener until ctx ends.
func (c *Console) Serve(ctx context.Context, listener net.Listener) error {
	var sweeping sync.WaitGroup
	defer sweeping.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	sweeping.Go(func() { c.sweepOften(ctx) })
	return web.Serve(ctx, listener, c, c.Log)
}
