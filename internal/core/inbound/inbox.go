package inbound

import (
	"context"
	"errors"
	"regexp"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/phone"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// addressed matches a text that starts a new message: prefix, address, words.
var addressed = regexp.MustCompile(`(?is)^(pageto|msg|mailto):\s*(\S+)\s*(.*)$`)

// newMessage reads a subscriber's text as a message to somebody.
func newMessage(d *directory.Directory, from page.Device, reply page.Reply) (page.Submission, bool) {
	match := addressed.FindStringSubmatch(reply.Body.Text)
	if match == nil || d.Owner(from.Address) == nil {
		return page.Submission{}, false
	}
	recipient := match[2]
	if strings.EqualFold(match[1], string(page.ViaMail)) {
		recipient = string(page.ViaMail) + ":" + recipient
	}
	return page.Submission{Message: page.Message{Origin: origin(d, from, reply), Recipient: recipient, Body: page.Body{Text: match[3]}}}, true
}

// origin names a device as the sender of a message.
func origin(d *directory.Directory, from page.Device, reply page.Reply) page.Origin {
	origin := page.Origin{Input: from.Link, Sender: from.Address, Ref: reply.Ref}
	if d.Domain() != "" {
		origin.Sender += "@" + d.Domain()
	}
	return origin
}

// forward submits a device's message, or tells the device why not.
func (r reporter) forward(ctx context.Context, from page.Device, reply page.Reply, submission page.Submission) error {
	if heard, err := r.heardBefore(ctx, reply); heard || err != nil {
		return err
	}
	err := r.Submit(ctx, submission)
	if refusal, ok := errors.AsType[*page.Refusal](err); ok {
		return r.once(ctx, reply, func(w *work.Tx) error { return phone.Tell(w, from, "NOT sent: "+refusal.Text) })
	}
	if err != nil || !reply.UniqueRef {
		return err
	}
	// Until this is stored, Submit knows a repeat by its Ref.
	return r.once(ctx, reply, func(*work.Tx) error { return nil })
}

// toInbox takes a text that answers no page. With no inbox it is kept as a
// failed message, so that an operator can still find it.
func toInbox(w *work.Tx, from page.Device, reply page.Reply) error {
	address := w.Directory.Link(from.Link).Inbox
	p := directory.Plan{Message: page.Clean(page.Message{Origin: origin(w.Directory, from, reply), Recipient: address, Body: reply.Body})}
	if address == "" {
		_, err := w.SetAside(p.Message, page.Failed, "the text answers no page, and link "+from.Link+" has no inbox")
		return err
	}
	var refusal *page.Refusal
	if p.Targets, refusal = w.Directory.OperatorsAddress(address); refusal != nil {
		_, err := w.SetAside(p.Message, page.Failed, "the text answers no page, and the inbox cannot take it: "+refusal.Text)
		return err
	}
	if !directory.IsHost(p.Targets[0].Devices[0].Link) && !reply.Body.Binary() {
		p.Message.Body.Text = "From " + from.Address + ": " + reply.Body.Text
	}
	p.Message.ReturnTo = page.Return{Via: page.ViaLink, Address: from.Address}
	p.Back = []page.Target{{Name: from.Address, Devices: []page.Device{from}}}
	_, err := w.Accept(&p)
	return err
}
