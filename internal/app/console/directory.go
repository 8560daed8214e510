package console

import (
	"net/http"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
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
	Query    string
	Selected *recipient
}

func (c *Console) directoryPage(w http.ResponseWriter, r *http.Request) error {
	found, err := c.names(r)
	if err != nil {
		return err
	}
	p := page{Template: "directory", Title: "Directory"}
	data := directoryData{names: found, Query: strings.TrimSpace(r.FormValue("q"))}
	name := r.FormValue("name")
	switch {
	case name != "":
	case len(found.Names) > 0:
		name = found.Names[0]
	default:
		name = data.Query // a route may match it
	}
	if name != "" {
		if data.Selected, err = c.lookUp(name); err != nil {
			p.Problem = c.problemOf(r, err)
		}
	}
	p.Data = data
	return c.render(w, r, p)
}

func (c *Console) directoryRoutes() []route {
	return []route{
		{"GET /directory", mayRead, "", c.directoryPage},
		{"GET /api/directory", mayRead, "", api(c.names)},
		{"GET /api/directory/{name}", mayRead, "", api(c.recipientJSON)},
	}
}
