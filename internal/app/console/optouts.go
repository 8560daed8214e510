package console

import (
	"net/http"

	"github.com/pagerbridge/pagerbridge/internal/app/optout"
)

func (c *Console) optOuts(r *http.Request) (optout.List, error) {
	return optout.Find(r.Context(), c.Store, r.URL.Query().Get("q"))
}

type optOutsData struct {
	optout.List
	Query string
}

func (c *Console) optOutsPage(w http.ResponseWriter, r *http.Request) error {
	list, err := c.optOuts(r)
	if err != nil {
		return err
	}
	return c.render(w, r, page{Template: "optouts", Title: "Opted-out phones", Data: optOutsData{list, r.FormValue("q")}})
}

func (c *Console) lift(r *http.Request) (optout.Lifted, error) {
	return optout.Lift(r.Context(), c.Store, r.PathValue("address"), who(r), c.Log)
}

func (c *Console) liftForm(w http.ResponseWriter, r *http.Request) error {
	if _, err := c.lift(r); err != nil {
		return err
	}
	return seeOther(w, r, "/opt-outs")
}
