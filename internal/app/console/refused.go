package console

import (
	"net/http"

	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

type refusedList struct {
	view.Refused
	Ignored []string `json:"ignored,omitempty"`
}

func refusedSearchOf(r *http.Request) (s view.RefusedSearch, ignored []string) {
	ignored = parameters{"input": &s.Input, "sender": &s.Sender, "recipient": &s.Recipient, "since": &s.Since, "until": &s.Until, "limit": &s.Limit}.read(r)
	return s, ignored
}

func (c *Console) refused(r *http.Request) (refusedList, error) {
	search, ignored := refusedSearchOf(r)
	query, err := search.Query(c.nowFor(r))
	if err != nil {
		return refusedList{}, badQuery(err)
	}
	list, err := view.ReadRefused(r.Context(), c.Store, query)
	return refusedList{list, ignored}, err
}

type refusedData struct {
	view.Refused
	Search   view.RefusedSearch
	Times    []timeField
	Filtered bool
}

func (c *Console) refusedPage(w http.ResponseWriter, r *http.Request) error {
	search, _ := refusedSearchOf(r)
	list, err := c.refused(r)
	p := page{Template: "refused", Title: "Refused", Data: refusedData{list.Refused, search, c.timeFields(r), search != view.RefusedSearch{}}}
	if err != nil {
		p.Problem = c.problemOf(r, err)
	}
	return c.render(w, r, p)
}
