package console

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/app/metrics"
)

// A route is a request that needs a login.
type route struct {
	pattern string
	needs   right
	// action, if set, goes in the audit log, with the {id} or {name} of the pattern.
	// "act" stands for the pattern's {action}. Every route that shows text or makes a change has one.
	action string
	serve  handler
}

func (c *Console) routes() []route {
	return slices.Concat(c.statusRoutes(), c.messageRoutes(), c.searchRoutes(), c.reportRoutes(), c.directoryRoutes(), c.demoRoutes(), c.metricsRoutes(), c.auditRoutes())
}

func (c *Console) guarded() http.Handler {
	mux := http.NewServeMux()
	for _, r := range c.routes() {
		c.needs[strings.TrimSuffix(r.pattern, "{$}")] = r.needs
		mux.Handle(r.pattern, c.handle(c.enforce(r)))
	}
	mux.Handle("/", c.handle(func(http.ResponseWriter, *http.Request) error { return errNoPage() }))
	return mux
}

// enforce serves a route to those who have its right.
func (c *Console) enforce(rt route) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		switch {
		case !may(r, rt.needs):
			entry := entryOf(rt, r)
			entry.Action = cmp.Or(entry.Action, rt.pattern)
			c.recordDenial(r, c.denials, entry)
			return &problem{http.StatusForbidden, "your role, " + visitorOf(r).role() + ", does not allow this"}
		case rt.action == "", rt.needs == mayWatch && !may(r, mayRead): // a monitor is shown no text
			return rt.serve(w, r)
		}
		return c.serveAudited(rt, w, r)
	}
}

func (c *Console) metricsRoutes() []route {
	scrape := metrics.Handler(c.Bridge, c.Store, c.Inputs, c.troubles, func() bool { return c.health.Result() == nil })
	return []route{{"GET /metrics", mayWatch, "", func(w http.ResponseWriter, r *http.Request) error {
		scrape.ServeHTTP(w, r)
		return nil
	}}}
}

func (c *Console) messageRoutes() []route {
	return []route{
		{"GET /alarms", mayRead, "view alarms", c.alarmsPage},
		{"GET /api/alarms", mayRead, "view alarms", api(c.alarms)},
		{"GET /messages/{id}", mayRead, "view", c.messagePage},
		{"GET /api/messages/{id}", mayRead, "view", api(c.message)},
		{"POST /messages/{id}/{action}", mayOperate, "act", c.messageAction},
		{"POST /api/messages/{id}/{action}", mayOperate, "act", api(c.actOnMessage)},
		{"GET /send", mayOperate, "", c.sendPage},
		// send makes its own entry, with the new message's number. A preview needs none.
		{"POST /send", mayOperate, "", c.sendForm},
		{"POST /api/messages", mayOperate, "", api(c.sendJSON)},
		{"GET /opt-outs", mayRead, "", c.optOutsPage},
		{"GET /api/opt-outs", mayRead, "", api(c.optOuts)},
		{"POST /opt-outs/{address}/lift", mayAdminister, "lift opt-out", c.liftForm},
		{"POST /api/opt-outs/{address}/lift", mayAdminister, "lift opt-out", api(c.lift)},
	}
}

func (c *Console) demoRoutes() []route {
	if c.Simulator == nil {
		return nil
	}
	return []route{
		{"GET /demo", mayOperate, "view devices", c.demoPage},
		{"POST /demo/send", mayOperate, "", c.demoSend},
		{"POST /demo/reply", mayOperate, "", c.demoReply},
		{"POST /demo/switch", mayOperate, "", c.demoSwitch},
	}
}
