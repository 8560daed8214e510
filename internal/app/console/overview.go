package console

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

const (
	latestShown = 10
	// maxHostsShown bounds the page, since senders can bring about any number of queues.
	maxHostsShown = 20
)

// status is how the whole bridge is doing.
type status struct {
	Verdict  verdict            `json:"verdict"`
	Alarms   view.AlarmCounts   `json:"alarms"`
	Links    []view.LinkStatus  `json:"links"`
	Inputs   []view.InputStatus `json:"inputs"`
	LastHour []bridge.Minute    `json:"last_hour"`
	view.Troubles
}

func (c *Console) troubles() view.Troubles {
	if c.Troubles == nil {
		return view.Troubles{}
	}
	return c.Troubles()
}

func (c *Console) links(r *http.Request) ([]view.LinkStatus, error) {
	links, err := c.Bridge.Links(r.Context())
	return view.Links(links), err
}

func (c *Console) status(r *http.Request) (*status, error) {
	alarms, err := view.ReadAlarms(r.Context(), c.Store, 0)
	if err != nil {
		return nil, err
	}
	return c.statusWith(r, alarms.AlarmCounts)
}

func (c *Console) statusWith(r *http.Request, alarms view.AlarmCounts) (*status, error) {
	s := &status{Alarms: alarms, Inputs: append([]view.InputStatus{}, c.Inputs()...), Troubles: c.troubles()}
	if s.RefusedReload != nil && !may(r, mayRead) { // a mistake may quote the directory
		s.RefusedReload = &view.ReloadRefusal{At: s.RefusedReload.At, Mistakes: []string{"The log says why"}}
	}
	var err error
	if s.Links, err = c.links(r); err != nil {
		return nil, err
	}
	if s.LastHour, err = c.Bridge.LastHour(r.Context()); err != nil {
		return nil, err
	}
	for i := range s.LastHour {
		s.LastHour[i].At = s.LastHour[i].At.UTC()
	}
	s.Verdict = judge(s, c.health.Result(), time.Now())
	return s, nil
}

type overview struct {
	*status
	Alarms      view.Alarms
	Total       bridge.Minute
	Chart       chart
	Waiting     int
	Oldest      time.Time
	HiddenHosts int
	Latest      []view.MessageSummary
}

func (c *Console) overviewPage(w http.ResponseWriter, r *http.Request) error {
	alarms, err := view.ReadAlarms(r.Context(), c.Store, alarmsShown)
	if err != nil {
		return err
	}
	s, err := c.statusWith(r, alarms.AlarmCounts)
	if err != nil {
		return err
	}
	latest, err := c.Bridge.Search(r.Context(), bridge.Filter{Limit: latestShown})
	if err != nil {
		return err
	}
	o := overview{status: s, Alarms: alarms, Total: total(s.LastHour), Chart: newChart(s.LastHour), Latest: view.Summaries(latest)}
	for _, link := range s.Links {
		if link.Host {
			continue
		}
		o.Waiting += link.Waiting
		if !link.Oldest.IsZero() && (o.Oldest.IsZero() || link.Oldest.Before(o.Oldest)) {
			o.Oldest = link.Oldest
		}
	}
	if first := slices.IndexFunc(s.Links, func(l view.LinkStatus) bool { return l.Host }); first >= 0 {
		o.HiddenHosts = max(0, len(s.Links)-first-maxHostsShown)
		s.Links = s.Links[:len(s.Links)-o.HiddenHosts]
	}
	return c.render(w, r, page{Template: "overview", Title: s.Verdict.Headline, Data: o})
}

func (c *Console) actOnLink(r *http.Request) (view.LinkStatus, error) {
	name, action := r.PathValue("name"), r.PathValue("action")
	if action != "pause" && action != "resume" {
		return view.LinkStatus{}, errNoPage()
	}
	if err := c.Bridge.Pause(r.Context(), name, action == "pause", who(r)); err != nil {
		return view.LinkStatus{}, err
	}
	links, err := c.links(r)
	if i := slices.IndexFunc(links, func(l view.LinkStatus) bool { return strings.EqualFold(l.Name, name) }); i >= 0 {
		return links[i], nil
	}
	return view.LinkStatus{Name: name, Paused: action == "pause"}, err // a host with nothing waiting
}

func (c *Console) linkAction(w http.ResponseWriter, r *http.Request) error {
	if _, err := c.actOnLink(r); err != nil {
		return err
	}
	return seeOther(w, r, "/")
}

func (c *Console) statusRoutes() []route {
	return []route{
		{"GET /{$}", mayWatch, "view overview", c.overviewPage},
		{"GET /api/status", mayWatch, "", api(c.status)},
		{"GET /api/links", mayWatch, "", api(c.links)},
		{"POST /links/{name}/{action}", mayAdminister, "act", c.linkAction},
		{"POST /api/links/{name}/{action}", mayAdminister, "act", api(c.actOnLink)},
		{"POST /api/reload", mayAdminister, "reload", c.reload},
	}
}
