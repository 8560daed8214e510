package inbound

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/answer"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/phone"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// A text can overtake the link's word that its page was sent, and so waits a little for
// that. Words count only for a page that was sent before they came; a number for any.
const (
	wordsWait  = 50 * time.Millisecond
	numberWait = 2 * time.Second
)

func (r reporter) Reply(ctx context.Context, reply page.Reply) error {
	reply.Body = page.CleanBody(reply.Body)
	reply.Body.Text = strings.TrimSpace(reply.Body.Text)
	reply.From, reply.Ref = page.Storable(reply.From), page.Storable(reply.Ref)
	if reply.Body.Size() > page.MaxBody || len(reply.Ref) > page.MaxID {
		return page.Refuse(page.TooLong, "a reply has at most %d bytes, and its id %d", page.MaxBody, page.MaxID)
	}
	if reply.Token != "" {
		return r.work.Update(ctx, func(w *work.Tx) error { return r.replyByToken(w, reply) })
	}
	d := r.work.Directory()
	device, err := d.Device(r.link, reply.From)
	if err != nil {
		device = page.Device{Link: r.link, Address: reply.From} // a name, which nothing can be sent to
	}
	if submission, ok := newMessage(d, device, reply); ok {
		return r.forward(ctx, device, reply, submission)
	}
	if _, numbered := answer.LeadingNumber(reply.Body.Text); numbered {
		r.receiver.attempts.AwaitSending(ctx, device.Address, numberWait)
	} else if !answer.OptsOut(reply.Body.Text) && !answer.OptsIn(reply.Body.Text) {
		r.receiver.attempts.AwaitSending(ctx, device.Address, wordsWait)
	}
	return r.once(ctx, reply, func(w *work.Tx) error { return r.replyByAddress(w, device, reply) })
}

func (r reporter) replyByToken(w *work.Tx, reply page.Reply) error {
	e, token, err := w.ByToken(r.link, reply.Token)
	if err != nil {
		return err
	}
	index := token.Slot.Delivery
	if about := e.Row.About; about != nil { // a question counts as its alarm
		if e, err = w.Edit(about.Message); err != nil {
			return err
		}
		index = about.Delivery
	}
	device := e.Delivery(index).Device
	heard := answer.Heard{Source: answer.Carrier, Body: reply.Body, Picked: reply.Picked, FromPaged: true, Named: phone.Describe(w, e, index)}
	if l, _ := w.Directory.Layout(device); l.Replies != page.Relayed {
		heard.Source, heard.FromPaged = answer.Mail, strings.EqualFold(reply.From, device.Address)
	}
	reading := answer.Read(heard, answer.WordsOf(w.Directory.Config()))
	if e.Response(index) != nil || !hasRoom(e, &reading) {
		return page.Refuse(page.Closed, "this message takes no further replies")
	}
	return apply(w, e, &reading, device, reply.Ref)
}

func (r reporter) replyByAddress(w *work.Tx, device page.Device, reply page.Reply) error {
	optsOut := answer.OptsOut(reply.Body.Text)
	if optsOut || answer.OptsIn(reply.Body.Text) {
		// START from a phone that never stopped is an ordinary text.
		if changed, err := phone.SetOptOut(w, device, optsOut); err != nil || changed && !optsOut {
			return err
		}
	}
	history := phone.History{Tx: w, Address: device.Address, JustSent: r.receiver.attempts.JustSent, Waited: reply.Waited}
	reading, err := readText(history, reply)
	if err != nil {
		return err
	}
	if reading.Page != nil {
		e, err := w.Edit(reading.Page.Slot.Message)
		if err != nil {
			return err
		}
		if hasRoom(e, &reading) {
			return apply(w, e, &reading, device, reply.Ref)
		}
	}
	if optsOut {
		return nil
	}
	return toInbox(w, device, reply)
}

// readText looks at the phone's recent pages only if no number settles it.
func readText(history phone.History, reply page.Reply) (reading answer.Reading, err error) {
	heard, words := answer.Heard{Source: answer.Phone, Body: reply.Body, MayOptOut: reply.MayOptOut}, answer.WordsOf(history.Tx.Directory.Config())
	if number, ok := answer.LeadingNumber(reply.Body.Text); ok {
		if heard.Named, err = history.Numbered(number); err != nil {
			return reading, err
		}
		if reading = answer.Read(heard, words); reading.Page != nil {
			return reading, nil
		}
	}
	heard.Recent, heard.Incomplete, err = history.Recent()
	return answer.Read(heard, words), err
}

func hasRoom(e *record.Editor, reading *answer.Reading) bool {
	return e.HasRoom(reading.Page.Slot.Delivery, reading.Reply.Choice != "" || reading.Reply.Verdict != record.Undecided)
}

// apply records a reading on its page, and asks the device again if need be.
func apply(w *work.Tx, e *record.Editor, reading *answer.Reading, device page.Device, ref string) error {
	index, reply := reading.Page.Slot.Delivery, reading.Reply
	reply.Ref = ref
	if reading.Withheld != "" {
		e.LogAbout(index, record.Event{Kind: record.EventReply, Text: reading.Withheld, Quote: reply.Quote})
	} else if !e.Hear(index, reply) {
		return nil
	}
	// A person whom two steps have paged may have said yes in another row.
	if members := e.Head.Row.Members; reading.Kind == answer.Refusal && members != nil && members.AcceptedIn != 0 {
		if other, err := w.Edit(members.AcceptedIn); err == nil {
			other.TakeBack(e.LegOf(index).Name)
		} else if !errors.Is(err, page.ErrNotFound) {
			return err
		}
	}
	return phone.Ask(w, device, reading.Ask)
}
