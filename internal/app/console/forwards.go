package console

import (
	"cmp"
	"net/http"
	"strconv"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
)

func (c *Console) forwardRoutes() []route {
	return []route{
		{"GET /api/forwards", mayRead, "", api(c.forwards)},
		{"GET /api/forwards/{name}", mayRead, "", api(c.forward)},
		{"PUT /api/forwards/{name}", mayOperate, "forward", api(c.putForward)},
		{"DELETE /api/forwards/{name}", mayOperate, "end forward", api(c.deleteForward)},
		{"POST /forwards", mayOperate, "forward", c.forwardForm},
		{"POST /forwards/{name}/end", mayOperate, "end forward", c.endForwardForm},
	}
}

type forwardList struct {
	Forwards []directory.Forward `json:"forwards"`
}

func (c *Console) forwards(*http.Request) (forwardList, error) {
	return forwardList{c.Bridge.Roster().Directory().Forwards(time.Now())}, nil
}

func (c *Console) forward(r *http.Request) (*directory.Forward, error) {
	if f := c.Bridge.Roster().Directory().Forward(r.PathValue("name"), time.Now()); f != nil {
		return f, nil
	}
	return nil, &problem{http.StatusNotFound, strconv.Quote(r.PathValue("name")) + " is not forwarded"}
}

type forwardRequest struct {
	To    string    `json:"to"`
	From  time.Time `json:"from"`
	Until time.Time `json:"until"`
}

func (c *Console) putForward(r *http.Request) (directory.Forward, error) {
	asked, err := bodyOf[forwardRequest](r, "a forward")
	if err != nil {
		return directory.Forward{}, err
	}
	f := directory.Forward{Name: r.PathValue("name"), To: asked.To, From: asked.From, Until: asked.Until}
	return told(c.Bridge.Roster().PutForward(r.Context(), f, authorOf(r)))
}

func (c *Console) deleteForward(r *http.Request) (directory.Forward, error) {
	return told(c.Bridge.Roster().DeleteForward(r.Context(), r.PathValue("name")))
}

// A forwardDraft is the form as it was filled in.
type forwardDraft struct {
	Name, To, From, Until string
	Refused               bool
}

func (c *Console) forwardForm(w http.ResponseWriter, r *http.Request) error {
	draft := forwardDraft{Name: r.PostFormValue("name"), To: r.PostFormValue("to"), From: r.PostFormValue("from"), Until: r.PostFormValue("until")}
	from, fromErr := c.pickedTime("from", draft.From)
	until, err := c.pickedTime("until", draft.Until)
	if err = cmp.Or(fromErr, err); err == nil {
		f := directory.Forward{Name: draft.Name, To: draft.To, From: from, Until: until}
		if _, err = told(c.Bridge.Roster().PutForward(r.Context(), f, authorOf(r))); err == nil {
			return seeOther(w, r, "/schedules#forwards")
		}
	}
	data := c.dutyData(r, "")
	draft.Refused = true
	data.Forward = draft
	return c.render(w, r, page{Template: "schedules", Title: dutyTitle, Data: data, Problem: c.problemOf(r, err)})
}

func (c *Console) endForwardForm(w http.ResponseWriter, r *http.Request) error {
	if _, err := c.deleteForward(r); err != nil {
		return err
	}
	return seeOther(w, r, "/schedules#forwards")
}
