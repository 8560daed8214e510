package inbound

import (
	"context"
	"errors"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/answer"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/phone"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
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
		return r.forward(ctx, device, submission)
	}
	return r.work.Update(ctx, func(w *work.Tx) error { return r.replyByAddress(w, device, reply) })
}

var errClosed = errors.New("the page takes no further replies")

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
	if err = errClosed; e.Response(index) == nil {
		err = apply(w, device, answer.Read(heard, answer.WordsOf(w.Directory.Config())), reply.Ref)
	}
	if errors.Is(err, errClosed) {
		return page.Refuse(page.Closed, "this message takes no further replies")
	}
	return err
}

func (r reporter) replyByAddress(w *work.Tx, device page.Device, reply page.Reply) error {
	optsOut := answer.OptsOut(reply.Body.Text)
	if optsOut || answer.OptsIn(reply.Body.Text) {
		// START from a phone that never stopped is an ordinary text.
		if changed, err := phone.SetOptOut(w, device, optsOut); err != nil || changed && !optsOut {
			return err
		}
	}
	history := phone.History{Tx: w, Address: device.Address, JustSent: r.receiver.attempts.JustSent}
	reading, err := readText(history, reply.Body)
	if err != nil {
		return err
	}
	if err = errClosed; reading.Page != nil {
		err = apply(w, device, reading, reply.Ref)
	}
	switch closed := errors.Is(err, errClosed); {
	case closed && optsOut:
		return nil
	case closed:
		return toInbox(w, device, reply)
	case err == nil && reading.Kind == answer.Refusal:
		return takeBackElsewhere(history, reading.Page)
	}
	return err
}

// readText looks at the phone's recent pages only if no number settles it.
func readText(history phone.History, body page.Body) (reading answer.Reading, err error) {
	heard, words := answer.Heard{Source: answer.Phone, Body: body}, answer.WordsOf(history.Tx.Directory.Config())
	if number, ok := answer.LeadingNumber(body.Text); ok {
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

// apply records a reading on its page, and asks the device again if need be.
func apply(w *work.Tx, device page.Device, reading answer.Reading, ref string) error {
	e, err := w.Edit(reading.Page.Slot.Message)
	if err != nil {
		return err
	}
	index, reply := reading.Page.Slot.Delivery, reading.Reply
	reply.Ref = ref
	switch {
	case !e.HasRoom(index, reply.Choice != "" || reply.Verdict != record.Undecided):
		return errClosed
	case reading.Withheld != "":
		e.LogAbout(index, record.Event{Kind: record.EventReply, Text: reading.Withheld, Quote: reply.Quote})
	case !e.Hear(index, reply):
		return nil
	}
	return phone.Ask(w, device, reading.Ask)
}

// takeBackElsewhere is for a person whom a large group paged twice, and who now
// refuses the one page after accepting the other.
func takeBackElsewhere(history phone.History, refused *answer.Shown) error {
	head, err := history.Tx.Edit(refused.Message)
	if err != nil || head.Row.Members == nil || head.Row.Alarm == nil || head.Row.Alarm.Answer != record.Accepted || head.Row.Alarm.Step == 0 {
		return err
	}
	recent, _, err := history.Recent()
	for _, shown := range recent {
		if shown.Message != refused.Message {
			continue
		}
		if e, err := history.Tx.Edit(shown.Slot.Message); err == nil && e.LegOf(shown.Slot.Delivery).Accepted {
			e.Decide(shown.Slot.Delivery, record.Refuses)
		}
	}
	return err
}
