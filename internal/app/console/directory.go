package console

import (
	"net/http"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
)

const maxNames = 100

// A recipient is where a page to a name or an address would go.
type recipient struct {
	Name string `json:"name"`
	bridge.Preview
	Chain []step `json:"escalations"`
}

type step struct {
	To    string `json:"to"`
	After string `json:"after"`
}

func (c *Console) recipient(m bridge.Message) (*recipient, error) {
	preview, err := c.Bridge.Directory().Preview(m)
	if err != nil {
		return nil, err
	}
	found := &recipient{Name: m.Recipient, Preview: preview, Chain: []step{}}
	for _, e := range preview.Escalations {
		found.Chain = append(found.Chain, step{To: e.To, After: e.After.String()})
	}
	return found, nil
}

// lookUp describes a recipient's devices, with no text fitted to them.
func (c *Console) lookUp(name string) (*recipient, error) {
	found, err := c.recipient(bridge.Message{Recipient: name, Body: bridge.Body{Text: "0"}}) // which even a numeric pager takes
	if err != nil {
		return nil, &problem{http.StatusNotFound, err.Error()}
	}
	for _, member := range found.Members {
		for i := range member.Devices {
			member.Devices[i].Parts = nil
		}
	}
	return found, nil
}

func (c *Console) recipientJSON(r *http.Request) (*recipient, error) {
	return c.lookUp(r.PathValue("name"))
}

type names struct {
	Names []string `json:"names"`
	More  bool     `json:"more"`
}

func (c *Console) names(r *http.Request) (names, error) {
	found := c.Bridge.Directory().Names(r.URL.Query().Get("q"), maxNames+1)
	return names{Names: append([]string{}, found[:min(len(found), maxNames)]...), More: len(found) > maxNames}, nil
}

type directoryData struct {
	names
	Query     string
	Conflicts []roster.Conflict
	// Name is the one selected. Selected is nil if it cannot be paged.
	Name     string
	Selected *recipient
	// Stored is its kind if the store keeps it.
	Stored    roster.Kind
	Suspended bool
}

func (c *Console) directoryPage(w http.ResponseWriter, r *http.Request) error {
	found, err := c.names(r)
	if err != nil {
		return err
	}
	p := page{Template: "directory", Title: "Directory"}
	data := directoryData{names: found, Query: strings.TrimSpace(r.FormValue("q")), Name: r.FormValue("name"), Conflicts: c.Bridge.Roster().Conflicts()}
	switch {
	case data.Name != "":
	case len(found.Names) > 0:
		data.Name = found.Names[0]
	default:
		data.Name = data.Query // a route may match it
	}
	if data.Name != "" {
		d := c.Bridge.Roster().Directory()
		data.Stored, data.Suspended = roster.KindOf(d, data.Name), d.IsSuspended(data.Name)
		if data.Selected, err = c.lookUp(data.Name); err != nil && data.Stored == "" {
			p.Problem = c.problemOf(r, err)
		}
	}
	p.Data = data
	return c.render(w, r, p)
}

type conflictList struct {
	Conflicts []roster.Conflict `json:"conflicts"`
}

func (c *Console) conflicts(*http.Request) (conflictList, error) {
	return conflictList{c.Bridge.Roster().Conflicts()}, nil
}

func (c *Console) directoryRoutes() []route {
	return slices.Concat(c.nameRoutes(), c.scheduleRoutes(), c.forwardRoutes(), []route{
		{"GET /directory", mayRead, "", c.directoryPage},
		{"GET /api/directory", mayRead, "", api(c.names)},
		{"GET /api/directory/{name}", mayRead, "", api(c.recipientJSON)},
		{"GET /api/conflicts", mayRead, "", api(c.conflicts)},
	})
}
