package console

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/roster"
)

func (c *Console) nameRoutes() []route {
	const subscriber, group = roster.SubscriberKind, roster.GroupKind
	return []route{
		{"GET /api/subscribers/{name}", mayRead, "", api(c.subscriber)},
		{"PUT /api/subscribers/{name}", mayAdminister, "set subscriber", api(c.putSubscriber)},
		{"DELETE /api/subscribers/{name}", mayAdminister, "delete subscriber", api(c.deleteName(subscriber))},
		{"GET /api/groups/{name}", mayRead, "", api(c.group)},
		{"PUT /api/groups/{name}", mayAdminister, "set group", api(c.putGroup)},
		{"DELETE /api/groups/{name}", mayAdminister, "delete group", api(c.deleteName(group))},
		{"GET /directory/subscriber", mayAdminister, "", c.namePage(subscriber)},
		{"POST /directory/subscriber", mayAdminister, "set subscriber", c.nameForm(subscriber)},
		{"POST /directory/subscriber/{name}/delete", mayAdminister, "delete subscriber", c.deleteNameForm(subscriber)},
		{"GET /directory/group", mayAdminister, "", c.namePage(group)},
		{"POST /directory/group", mayAdminister, "set group", c.nameForm(group)},
		{"POST /directory/group/{name}/delete", mayAdminister, "delete group", c.deleteNameForm(group)},
	}
}

func (c *Console) subscriber(r *http.Request) (roster.Subscriber, error) {
	return told(c.Bridge.Roster().Subscriber(r.PathValue("name")))
}

func (c *Console) putSubscriber(r *http.Request) (roster.Subscriber, error) {
	s, err := bodyOf[roster.Subscriber](r, "a subscriber")
	if err != nil {
		return s, err
	}
	return told(c.Bridge.Roster().PutSubscriber(r.Context(), r.PathValue("name"), s))
}

func (c *Console) group(r *http.Request) (roster.Group, error) {
	return told(c.Bridge.Roster().Group(r.PathValue("name")))
}

func (c *Console) putGroup(r *http.Request) (roster.Group, error) {
	g, err := bodyOf[roster.Group](r, "a group")
	if err != nil {
		return g, err
	}
	return told(c.Bridge.Roster().PutGroup(r.Context(), r.PathValue("name"), g))
}

type deletion struct {
	Deleted string `json:"deleted"`
}

func (c *Console) deleteName(kind roster.Kind) func(*http.Request) (deletion, error) {
	return func(r *http.Request) (deletion, error) {
		name := r.PathValue("name")
		return told(deletion{name}, c.Bridge.Roster().Delete(r.Context(), kind, name))
	}
}

func (c *Console) deleteNameForm(kind roster.Kind) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if _, err := c.deleteName(kind)(r); err != nil {
			return err
		}
		return seeOther(w, r, "/directory")
	}
}

// A nameDraft is the form of a subscriber or a group.
type nameDraft struct {
	Kind roster.Kind
	Name string
	New  bool
	// Lines holds the devices or the members, one to a line.
	Lines     string
	Code      string
	Escalate  roster.Escalate
	Suspended bool
	// Links and Names help to fill it in.
	Links, Names []string
}

func (d *nameDraft) show(lines []string, escalate *roster.Escalate, suspended bool) {
	if d.Lines, d.Suspended = strings.Join(lines, "\n"), suspended; escalate != nil {
		d.Escalate = *escalate
	}
}

func (c *Console) namePage(kind roster.Kind) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		draft := nameDraft{Kind: kind, Name: r.FormValue("name"), New: r.FormValue("name") == ""}
		switch {
		case draft.New:
		case kind == roster.GroupKind:
			g, err := told(c.Bridge.Roster().Group(draft.Name))
			if err != nil {
				return err
			}
			draft.show(g.Members, g.Escalate, g.Suspended)
		default:
			s, err := told(c.Bridge.Roster().Subscriber(draft.Name))
			if err != nil {
				return err
			}
			draft.Code = s.AuthorizationCode
			draft.show(s.Devices, s.Escalate, s.Suspended)
		}
		return c.renderName(w, r, draft, nil)
	}
}

func (c *Console) renderName(w http.ResponseWriter, r *http.Request, draft nameDraft, p *problem) error {
	d := c.Bridge.Directory()
	draft.Names = d.Names("", maxNames)
	for _, link := range d.Links() {
		draft.Links = append(draft.Links, link.Name)
	}
	title := "Edit " + draft.Name
	if draft.New {
		title = "New " + string(draft.Kind)
	}
	return c.render(w, r, page{Template: "name", Title: title, Data: draft, Problem: p})
}

// nameForm saves a name. If that is refused, what was typed is kept.
func (c *Console) nameForm(kind roster.Kind) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		field := func(key string) string { return strings.TrimSpace(r.PostFormValue(key)) }
		draft := nameDraft{
			Kind: kind, Name: field("name"), New: field("new") != "", Lines: field("lines"), Code: field("code"),
			Escalate: roster.Escalate{After: field("after"), To: field("to")}, Suspended: field("suspended") != "",
		}
		if err := c.saveName(r, draft); err != nil {
			return c.renderName(w, r, draft, c.problemOf(r, err))
		}
		return seeOther(w, r, "/directory?name="+url.QueryEscape(draft.Name))
	}
}

func (c *Console) saveName(r *http.Request, draft nameDraft) (err error) {
	names := c.Bridge.Roster()
	if draft.New && roster.KindOf(names.Directory(), draft.Name) != "" {
		return &problem{http.StatusConflict, strconv.Quote(draft.Name) + " exists already: edit that, or choose another name"}
	}
	var lines []string
	for line := range strings.Lines(draft.Lines) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, line)
		}
	}
	escalate := &draft.Escalate
	if draft.Escalate == (roster.Escalate{}) {
		escalate = nil
	}
	if draft.Kind == roster.GroupKind {
		_, err = told(names.PutGroup(r.Context(), draft.Name, roster.Group{Members: lines, Escalate: escalate, Suspended: draft.Suspended}))
		return err
	}
	s, _ := names.Subscriber(draft.Name) // for its location, which the form does not have
	s.Devices, s.AuthorizationCode, s.Escalate, s.Suspended = lines, draft.Code, escalate, draft.Suspended
	_, err = told(names.PutSubscriber(r.Context(), draft.Name, s))
	return err
}
