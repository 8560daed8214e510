package bridge

import (
	"context"
	"errors"
	"regexp"
	"strings"
)

// addressed matches a text that starts a new message: prefix, address, words.
var addressed = regexp.MustCompile(`(?is)^(pageto|msg|mailto):\s*(\S+)\s*(.*)$`)

// newMessage reads a subscriber's text as a message to somebody.
func (d *Directory) newMessage(from Device, reply Reply) (Submission, bool) {
	match := addressed.FindStringSubmatch(reply.Body.Text)
	if match == nil || d.owners[d.key(from.Address)] == nil {
		return Submission{}, false
	}
	recipient := match[2]
	if strings.EqualFold(match[1], string(ViaMail)) {
		recipient = string(ViaMail) + ":" + recipient
	}
	return Submission{Message: Message{Origin: d.origin(from, reply), Recipient: recipient, Body: Body{Text: match[3]}}}, true
}

// origin names a device as the sender of a message.
func (d *Directory) origin(from Device, reply Reply) Origin {
	origin := Origin{Input: from.Link, Sender: from.Address, Ref: reply.Ref}
	if d.config.Domain != "" {
		origin.Sender += "@" + d.config.Domain
	}
	return origin
}

// forward submits a device's message, or tells the device why not.
func (r reporter) forward(ctx context.Context, from Device, submission Submission) error {
	err := r.Submit(ctx, submission)
	if refusal, ok := errors.AsType[*Refusal](err); ok {
		return r.update(ctx, func(w *work) error { return w.tell(from, "NOT sent: "+refusal.Text) })
	}
	return err
}

// toInbox takes a text that answers no page. With no inbox it is kept as a
// failed message, so that an operator can still find it.
func (w *work) toInbox(from Device, reply Reply) error {
	address := w.links[from.Link].Inbox
	p := plan{message: Message{Origin: w.origin(from, reply), Recipient: address, Body: reply.Body}.cleaned()}
	p.keys.Recipient = w.key(address)
	p.keys.Fingerprint = p.message.fingerprint(p.keys.Recipient)
	if address == "" {
		r := w.newRecord(&p)
		r.Legs = []Leg{{State: Failed, Arrival: w.now, Deadline: w.now}}
		r.log(Event{At: w.now, Kind: EventKind(Failed), Text: "the text answers no page, and link " + from.Link + " has no inbox"})
		_, err := w.add(r, p.keys)
		return err
	}
	p.targets, _ = w.operatorsAddress(address) // NewDirectory has checked it
	if !isHost(p.targets[0].Devices[0].Link) && !reply.Body.Binary() {
		p.message.Body.Text = "From " + from.Address + ": " + reply.Body.Text
	}
	p.message.ReturnTo = Return{Via: ViaLink, Address: from.Address}
	p.back = []Target{{Name: from.Address, Devices: []Device{from}}}
	_, err := w.accept(&p)
	return err
}
