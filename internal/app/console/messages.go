package console

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

const defaultLimit = 50

// results are one page of a search.
type results struct {
	Messages []view.MessageSummary `json:"messages"`
	// Before continues the search, if there may be more.
	Before bridge.ID `json:"before,omitempty"`
}

func searchOf(r *http.Request) view.Search {
	q := r.URL.Query()
	return view.Search{
		Recipient: q.Get("recipient"), Sender: q.Get("sender"), Ref: q.Get("id"), State: q.Get("state"),
		Since: q.Get("since"), Until: q.Get("until"), Before: q.Get("before"), Limit: q.Get("limit"),
	}
}

func filterOf(r *http.Request) (bridge.Filter, error) {
	filter, err := searchOf(r).Filter(time.Now())
	if err != nil {
		return filter, &problem{http.StatusBadRequest, err.Error()}
	}
	return filter, nil
}

func (c *Console) search(r *http.Request) (results, error) {
	filter, err := filterOf(r)
	if err != nil {
		return results{}, err
	}
	filter.Limit = cmp.Or(filter.Limit, defaultLimit)
	records, err := c.Bridge.Search(r.Context(), filter)
	found := results{Messages: view.Summaries(records)}
	if len(records) == filter.Limit {
		found.Before = records[len(records)-1].ID
	}
	return found, err
}

type searchData struct {
	results
	Search                view.Search
	Filtered              bool
	Newest, Older, Export string
	MaxExport             int
}

func (c *Console) searchPage(w http.ResponseWriter, r *http.Request) error {
	p := page{Template: "messages", Title: "Messages"}
	found, err := c.search(r)
	if err != nil {
		p.Problem = c.problemOf(r, err)
	}
	data := searchData{results: found, Search: searchOf(r), Filtered: searchOf(r) != view.Search{}, MaxExport: maxExport}
	query := r.URL.Query()
	query.Del("before")
	data.Newest, data.Export = "/messages?"+query.Encode(), "/messages.csv?"+query.Encode()
	query.Set("before", fmt.Sprint(found.Before))
	data.Older = "/messages?" + query.Encode()
	p.Data = data
	return c.render(w, r, p)
}

func idOf(r *http.Request) (bridge.ID, error) {
	id, err := strconv.ParseInt(r.PathValue("id"), 10, 64)
	if err != nil {
		return 0, bridge.ErrNotFound
	}
	return bridge.ID(id), nil
}

func (c *Console) detail(ctx context.Context, id bridge.ID) (view.MessageDetail, error) {
	record, err := c.Bridge.Record(ctx, id)
	if err != nil {
		return view.MessageDetail{}, err
	}
	return view.Message(record), nil
}

func (c *Console) message(r *http.Request) (view.MessageDetail, error) {
	id, err := idOf(r)
	if err != nil {
		return view.MessageDetail{}, err
	}
	return c.detail(r.Context(), id)
}

type messageData struct {
	view.MessageDetail
	// Blocked says, for each link that cannot send, why not.
	Blocked map[string]string
}

func (c *Console) messagePage(w http.ResponseWriter, r *http.Request) error {
	m, err := c.message(r)
	if err != nil {
		return err
	}
	links, err := c.links(r)
	if err != nil {
		return err
	}
	data := messageData{MessageDetail: m, Blocked: map[string]string{}}
	for _, link := range links {
		if link.Paused {
			data.Blocked[link.Name] = "Its link is paused."
		} else if link.State == bridge.Down {
			data.Blocked[link.Name] = "Its link is down: " + spoken(link.LastError) + "."
		}
	}
	return c.render(w, r, page{Template: "message", Title: fmt.Sprint("Message ", m.ID), Data: data})
}

// actOnMessage does an action, which the bridge logs and puts on the timeline.
func (c *Console) actOnMessage(r *http.Request) (view.MessageDetail, error) {
	act := map[string]func(context.Context, bridge.ID, string) error{
		"retry": c.Bridge.Retry, "cancel": c.Bridge.Cancel, "acknowledge": c.Bridge.Acknowledge,
	}[r.PathValue("action")]
	if act == nil {
		return view.MessageDetail{}, errNoPage()
	}
	id, err := idOf(r)
	if err == nil {
		err = act(r.Context(), id, who(r))
	}
	if err != nil {
		return view.MessageDetail{}, err
	}
	return c.detail(r.Context(), id)
}

func (c *Console) messageAction(w http.ResponseWriter, r *http.Request) error {
	m, err := c.actOnMessage(r)
	if err != nil {
		return err
	}
	return seeOther(w, r, localPath(cmp.Or(r.PostFormValue("next"), messagePath(m.ID))))
}

func messagePath(id bridge.ID) string { return fmt.Sprint("/messages/", id) }
