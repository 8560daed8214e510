package console

import (
	"bytes"
	"cmp"
	"embed"
	"html/template"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
)

//go:embed templates static
var files embed.FS

// A page is a template with what it shows. The template defines "main", and may
// define "head" to add a stylesheet or a script.
type page struct {
	Template, Title string
	Problem         *problem
	Data            any

	// These are set by render.
	Path string
	Now  time.Time
	Nav  []tab
	// User and Role are empty unless somebody has logged in.
	User, Role     string
	Demo, Withheld bool
}

// A tab is a link in the navigation bar.
type tab struct {
	Path, Label string
	Current     bool
}

// tabs lists the pages that a visitor may open, by the table of routes.
func (c *Console) tabs(r *http.Request) []tab {
	section, _, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	if section == "alarms" {
		section = ""
	}
	tabs := []tab{
		{Path: "/", Label: "Overview"}, {Path: "/send", Label: "Send"}, {Path: "/messages", Label: "Messages"},
		{Path: "/schedules", Label: "On duty"}, {Path: "/directory", Label: "Directory"}, {Path: "/refused", Label: "Refused"},
		{Path: "/opt-outs", Label: "Opt-outs"}, {Path: "/reports", Label: "Reports"}, {Path: "/audit", Label: "Audit log"},
		{Path: "/demo", Label: "Devices"},
	}
	for i := range tabs {
		tabs[i].Current = tabs[i].Path == "/"+section
	}
	return slices.DeleteFunc(tabs, func(t tab) bool { return !may(r, c.needs["GET "+t.Path]) })
}

// An edition is a template as those with certain rights see it. The rights are
// bound into its functions, so that the parts that pages share can ask for them.
type edition struct {
	template string
	rights   right
}

// editions are parsed when they are first shown.
type editions struct {
	mu     sync.Mutex
	parsed map[edition]*template.Template
}

func (e *editions) get(which edition, zone *time.Location) (*template.Template, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if t := e.parsed[which]; t != nil {
		return t, nil
	}
	t, err := template.New("layout.html").Funcs(formats(zone)).Funcs(which.funcs()).
		ParseFS(files, "templates/parts/*.html", "templates/"+which.template+".html")
	if e.parsed == nil {
		e.parsed = map[edition]*template.Template{}
	}
	e.parsed[which] = t
	return t, err
}

// funcs let a template leave out what a role may not use: {{if mayOperate}}.
func (e edition) funcs() template.FuncMap {
	has := func(r right) func() bool { return func() bool { return e.rights&r != 0 } }
	funcs := template.FuncMap{
		"mayRead": has(mayRead), "mayOperate": has(mayOperate), "mayAudit": has(mayAudit), "mayAdminister": has(mayAdminister),
	}
	if e.rights&mayRead == 0 { // in case a template forgets to ask
		funcs["excerpt"] = func(string) string { return "" }
	}
	return funcs
}

func (c *Console) render(w http.ResponseWriter, r *http.Request, p page) error {
	v := visitorOf(r)
	p.Path, p.Now, p.Nav, p.Demo, p.Withheld = r.URL.Path, time.Now(), c.tabs(r), c.Simulator != nil, v.withheld
	if v.session != "" {
		p.User, p.Role = v.name, v.role()
	}
	t, err := c.editions.get(edition{p.Template, v.rights}, c.Zone)
	if err != nil {
		return err
	}
	var html bytes.Buffer
	if err := t.Execute(&html, p); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(cmp.Or(p.Problem, &problem{Status: http.StatusOK}).Status)
	_, _ = html.WriteTo(w) // it fails only if the browser has gone
	return nil
}
