package webhook

import (
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

type event struct {
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Data      data      `json:"data"`
}

// data never holds the text of the account's own page, which it knows.
type data struct {
	Tracking  string          `json:"tracking,omitempty"`
	ID        string          `json:"id,omitempty"`
	Key       string          `json:"key,omitempty"`
	Recipient string          `json:"recipient"`
	From      string          `json:"from"`
	Text      string          `json:"text,omitempty"`
	Choice    string          `json:"choice,omitempty"`
	Choices   []string        `json:"choices,omitempty"`
	Bytes     []byte          `json:"data,omitempty"`
	Cause     bridge.Cause    `json:"cause,omitempty"`
	Reason    string          `json:"reason,omitempty"`
	Profile   *bridge.Profile `json:"profile,omitempty"`
}

func eventOf(page *bridge.Outbound) event {
	m, response := page.Message, page.Response
	d := data{ID: m.Origin.Ref, Recipient: m.Recipient}
	if response == nil { // a device's own message to the account
		d.From = m.Origin.Sender
		d.say(page.Body)
		return event{Type: "message.received", Timestamp: page.Received.UTC(), Data: d}
	}
	d.Tracking, d.Key, d.From = page.Tracking, m.Key, response.From
	d.Choice, d.Cause, d.Reason, d.Profile = response.Choice, response.Cause, response.Reason, response.Profile
	d.say(response.Body)
	return event{Type: typeOf(response.Kind), Timestamp: response.At.UTC(), Data: d}
}

func (d *data) say(body bridge.Body) {
	d.Text, d.Bytes = body.Text, body.Data
	for _, choice := range body.Choices {
		d.Choices = append(d.Choices, choice.Label)
	}
}

func typeOf(kind bridge.ResponseKind) string {
	switch kind {
	case bridge.Replied:
		return "page.replied"
	case bridge.Described, bridge.Located:
		return "recipient." + string(kind)
	}
	return "page." + string(kind)
}
