package console

import (
	"net/http"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

// alarmsShown leaves room on the first screen for what stands under them.
const alarmsShown = 5

func (c *Console) alarms(r *http.Request) (view.Alarms, error) {
	return view.ReadAlarms(r.Context(), c.Store, view.MaxAlarms)
}

func (c *Console) alarmsPage(w http.ResponseWriter, r *http.Request) error {
	alarms, err := c.alarms(r)
	if err != nil {
		return err
	}
	return c.render(w, r, page{Template: "alarms", Title: "Open alarms", Data: struct{ Alarms view.Alarms }{alarms}})
}
