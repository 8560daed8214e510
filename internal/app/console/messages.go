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

// results are one page of a search.
type results struct {
	Messages []view.MessageSummary `json:"messages"`
	// Before continues the search, if there may be more.
	Before bridge.ID `json:"before,omitempty"`
	// SearchedTo is set if the search ran out of time, having looked back to then.
	SearchedTo time.Time `json:"searched_to,omitzero"`
	Ignored    []string  `json:"ignored,omitempty"`
}

func searchOf(r *http.Request) (s view.Search, ignored []string) {
	ignored = parameters{
		"text": &s.Text, "recipient": &s.Recipient, "sender": &s.Sender, "account": &s.Account, "id": &s.Ref, "state": &s.State,
		"answer": &s.Answer, "since": &s.Since, "until": &s.Until, "before": &s.Before, "limit": &s.Limit,
	}.read(r)
	return s, ignored
}

func (c *Console) filterOf(r *http.Request) (bridge.Filter, error) {
	search, _ := searchOf(r)
	filter, err := search.Filter(c.nowFor(r))
	return filter, badQuery(err)
}

func (c *Console) search(r *http.Request) (results, error) {
	filter, err := c.filterOf(r)
	if err != nil {
		return results{}, err
	}
	found, err := c.Bridge.Scan(r.Context(), filter)
	_, ignored := searchOf(r)
	return results{view.Summaries(found.Records), found.Before, found.Reached.UTC(), ignored}, err
}

type searchData struct {
	results
	Search  view.Search
	Times   []timeField
	Answers []bridge.Answer
	// Live is off for a search that scans, which is too dear to repeat every few seconds.
	Filtered, Live        bool
	Newest, Older, Export string
	MaxExport             int
}

func (c *Console) searchPage(w http.ResponseWriter, r *http.Request) error {
	p := page{Template: "messages", Title: "Messages"}
	found, err := c.search(r)
	if err != nil {
		p.Problem = c.problemOf(r, err)
	}
	search, _ := searchOf(r)
	data := searchData{
		results: found, Search: search, Times: c.timeFields(r), Answers: view.Answers(), MaxExport: maxExport,
		Filtered: search != view.Search{}, Live: search.Text == "" && found.SearchedTo.IsZero(),
	}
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
