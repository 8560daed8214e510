package console

import (
	"encoding/json"
	"net/http"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

// origin is the input and the sender of the pages that operators send.
const origin = "console"

// A draft is a page that an operator has written.
type draft struct {
	Recipient string          `json:"recipient"`
	Text      string          `json:"text"`
	Choices   []string        `json:"choices"`
	Priority  bridge.Priority `json:"priority"`
}

func draftOf(r *http.Request) draft {
	d := draft{Recipient: r.FormValue("recipient"), Text: strings.ReplaceAll(r.PostFormValue("text"), "\r\n", "\n")}
	for choice := range strings.SplitSeq(r.PostFormValue("choices"), ",") {
		if choice = strings.TrimSpace(choice); choice != "" {
			d.Choices = append(d.Choices, choice)
		}
	}
	if r.PostFormValue("urgent") != "" {
		d.Priority = bridge.High
	}
	return d
}

func (d draft) message() bridge.Message {
	m := bridge.Message{
		Origin:    bridge.Origin{Input: origin, Sender: origin},
		Recipient: d.Recipient, Body: bridge.Body{Text: d.Text}, Priority: d.Priority,
	}
	for _, label := range d.Choices {
		m.Body.Choices = append(m.Body.Choices, bridge.Choice{Label: label})
	}
	return m
}

func (c *Console) send(r *http.Request, d draft) (bridge.ID, error) {
	if strings.TrimSpace(d.Recipient) == "" || strings.TrimSpace(d.Text) == "" {
		return 0, &problem{http.StatusBadRequest, "a page needs a recipient and a text"}
	}
	ticket, err := c.Bridge.Submit(r.Context(), bridge.Submission{Message: d.message(), Trusted: true})
	if err == nil {
		c.Log.Info("test page sent", "id", ticket.ID, "by", who(r))
	}
	return ticket.ID, err
}

func (c *Console) sendJSON(r *http.Request) (view.MessageDetail, error) {
	var d draft
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&d); err != nil {
		return view.MessageDetail{}, &problem{http.StatusBadRequest, "the body is not a page in JSON of at most 64 KiB: " + err.Error()}
	}
	id, err := c.send(r, d)
	if err != nil {
		return view.MessageDetail{}, err
	}
	return c.detail(r.Context(), id)
}

type sendData struct {
	Draft   draft
	Preview *recipient
}

func (c *Console) sendPage(w http.ResponseWriter, r *http.Request) error {
	return c.render(w, r, page{Template: "send", Title: "Send a page", Data: sendData{Draft: draftOf(r)}})
}

// sendForm sends or previews a page. If it is refused, what was typed is kept.
func (c *Console) sendForm(w http.ResponseWriter, r *http.Request) error {
	data := sendData{Draft: draftOf(r)}
	var err error
	if r.PostFormValue("preview") != "" {
		data.Preview, err = c.recipient(data.Draft.message())
	} else {
		var id bridge.ID
		if id, err = c.send(r, data.Draft); err == nil {
			return seeOther(w, r, messagePath(id))
		}
	}
	p := page{Template: "send", Title: "Send a page", Data: data}
	if err != nil {
		p.Problem = c.problemOf(r, err)
	}
	return c.render(w, r, p)
}
