// Package console is what operators and their monitoring see of a bridge: web
// pages, the same as JSON under /api/, /healthz and /metrics.
package console

import (
	"context"
	"html/template"
	"log/slog"
	"net"
	"net/http"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/metrics"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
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
	// Password may be empty only if the console is served on loopback.
	Password bridge.Secret
	Inputs   func() []view.InputStatus
	// Simulator, if set, adds the demo's page of devices.
	Simulator Simulator
	Log       *slog.Logger
}

// A Console is an http.Handler.
type Console struct {
	Options
	handler  http.Handler
	pages    map[string]*template.Template
	health   web.Health
	sessions sessions
	throttle throttle
}

// New makes a console. Call it before the bridge runs, so that the metrics miss nothing.
func New(o Options) *Console {
	c := &Console{Options: o, pages: parsePages(), health: web.Health{Check: o.Bridge.Health, Log: o.Log}}

	open := http.NewServeMux()
	open.Handle("GET /healthz", &c.health)
	open.Handle("GET /static/{file}", http.FileServerFS(files))
	open.Handle("GET /login", c.handle(c.loginPage))
	open.Handle("POST /login", c.handle(c.login))
	open.Handle("POST /logout", c.handle(c.logout))
	open.Handle("/", c.guard(c.routes()))

	sameOrigin := http.NewCrossOriginProtection()
	sameOrigin.SetDenyHandler(c.handle(func(http.ResponseWriter, *http.Request) error {
		return &problem{http.StatusForbidden, "a request from another site may change nothing here"}
	}))
	c.handler = http.MaxBytesHandler(sameOrigin.Handler(open), maxBody)
	return c
}

// routes holds all that needs the password.
func (c *Console) routes() http.Handler {
	routes := map[string]handler{
		"GET /{$}":                      c.overviewPage,
		"GET /alarms":                   c.alarmsPage,
		"GET /messages":                 c.searchPage,
		"GET /messages.csv":             c.export,
		"GET /messages/{id}":            c.messagePage,
		"POST /messages/{id}/{action}":  c.messageAction,
		"POST /links/{name}/{action}":   c.linkAction,
		"GET /send":                     c.sendPage,
		"POST /send":                    c.sendForm,
		"GET /directory":                c.directoryPage,
		"GET /opt-outs":                 c.optOutsPage,
		"POST /opt-outs/{address}/lift": c.liftForm,

		"GET /api/status":                   api(c.status),
		"GET /api/alarms":                   api(c.alarms),
		"GET /api/links":                    api(c.links),
		"POST /api/links/{name}/{action}":   api(c.actOnLink),
		"GET /api/messages":                 api(c.search),
		"GET /api/messages.csv":             c.export,
		"POST /api/messages":                api(c.sendJSON),
		"GET /api/messages/{id}":            api(c.message),
		"POST /api/messages/{id}/{action}":  api(c.actOnMessage),
		"GET /api/directory":                api(c.names),
		"GET /api/directory/{name}":         api(c.recipientJSON),
		"GET /api/opt-outs":                 api(c.optOuts),
		"POST /api/opt-outs/{address}/lift": api(c.lift),

		"/": func(http.ResponseWriter, *http.Request) error { return errNoPage() },
	}
	if c.Simulator != nil {
		routes["GET /demo"] = c.demoPage
		routes["POST /demo/send"] = c.demoSend
		routes["POST /demo/reply"] = c.demoReply
		routes["POST /demo/switch"] = c.demoSwitch
	}
	mux := http.NewServeMux()
	for pattern, h := range routes {
		mux.Handle(pattern, c.handle(h))
	}
	mux.Handle("GET /metrics", metrics.Handler(c.Bridge, c.Store, c.Inputs, func() bool { return c.health.Result() == nil }))
	return mux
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
	return web.Serve(ctx, listener, c, c.Log)
}
