package console

import (
	"net/http"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
)

const (
	// origin is the input of the pages that users send.
	origin = "console"
	// namesOffered is how many names complete what has been typed.
	namesOffered = 20
)

// senderOf is the user. The shared operator is nobody whom a recipient could call back.
func senderOf(r *http.Request) string {
	if name := visitorOf(r).name; name != staff.Operator {
		return name
	}
	return origin
}

// A draft is a page that an operator has written.
type draft struct {
	Recipient string          `json:"recipient"`
	Text      string          `json:"text"`
	Choices   []string        `json:"choices"`
	Priority  bridge.Priority `json:"priority"`
}

func draftOf(r *http.Request) draft {
	d := draft{Recipient: strings.TrimSpace(r.FormValue("recipient")), Text: strings.ReplaceAll(r.PostFormValue("text"), "\r\n", "\n")}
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

func (d draft) message(sender string) bridge.Message {
	m := bridge.Message{
		Origin:    bridge.Origin{Input: origin, Sender: sender},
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
	begun, err := c.begin(r.Context(), r, audit.Entry{Action: "send"})
	if err != nil {
		return 0, err
	}
	ticket, err := c.Bridge.Submit(r.Context(), bridge.Submission{Message: d.message(senderOf(r)), Trusted: true})
	if err != nil {
		p := c.problemOf(r, err)
		c.finish(r, begun, 0, p.Status)
		return 0, p
	}
	c.finish(r, begun, ticket.ID, http.StatusOK)
	c.Log.Info("page sent from the console", "id", ticket.ID, "by", who(r))
	return ticket.ID, nil
}

func (c *Console) sendJSON(r *http.Request) (view.MessageDetail, error) {
	d, err := bodyOf[draft](r, "a page")
	if err != nil {
		return view.MessageDetail{}, err
	}
	id, err := c.send(r, d)
	if err != nil {
		return view.MessageDetail{}, err
	}
	return c.detail(r.Context(), id)
}

type sendData struct {
	Draft  draft
	Sender string
	Names  []string
	Length length
	// Preview is nil without a recipient, or if Unknown says why there is no such one.
	Preview *recipient
	Unknown string
}

// showDraft shows the form with what has been typed, and why it was not sent if it was to be.
func (c *Console) showDraft(w http.ResponseWriter, r *http.Request, refused *problem) error {
	d := draftOf(r)
	data := sendData{Draft: d, Sender: senderOf(r), Names: c.Bridge.Directory().Names(d.Recipient, namesOffered)}
	var err error
	switch {
	case d.Recipient == "":
	case strings.TrimSpace(d.Text) == "":
		data.Preview, err = c.lookUp(d.Recipient)
	default:
		data.Preview, err = c.recipient(d.message(data.Sender))
	}
	if data.Length = lengthOf(d.Text, data.Preview); err != nil {
		data.Unknown = c.problemOf(r, err).Text
	}
	return c.render(w, r, page{Template: "send", Title: "Send a page", Problem: refused, Data: data})
}

func (c *Console) sendPage(w http.ResponseWriter, r *http.Request) error {
	return c.showDraft(w, r, nil)
}

// sendForm sends or previews a page. If it is refused, what was typed is kept.
func (c *Console) sendForm(w http.ResponseWriter, r *http.Request) error {
	if r.PostFormValue("preview") != "" {
		return c.showDraft(w, r, nil)
	}
	id, err := c.send(r, draftOf(r))
	if err != nil {
		return c.showDraft(w, r, c.problemOf(r, err))
	}
	return seeOther(w, r, messagePath(id))
}
