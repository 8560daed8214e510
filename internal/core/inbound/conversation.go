package inbound

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/phone"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// latestOfEach keeps, of pages listed newest first, one for each message. An
// escalation or a failover can bring the same one to a device twice.
func latestOfEach(pages []phone.Shown) []phone.Shown {
	seen := map[page.ID]bool{}
	return slices.DeleteFunc(slices.Clone(pages), func(s phone.Shown) bool {
		again := seen[s.ID]
		seen[s.ID] = true
		return again
	})
}

// open reports whether the page still awaits the device's answer.
func isOpen(w *work.Tx, s phone.Shown) bool {
	d := s.Delivery()
	return s.Reached() && !s.Legs[d.Leg].Answered && !s.Message.NoReply &&
		(d.SentAt.IsZero() || w.Now.Sub(d.SentAt) < w.Directory.Config().ExpireAfter)
}

// hear deals with a text that carries only its sender's address.
func (r reporter) hear(ctx context.Context, reply page.Reply) error {
	d := r.work.Directory()
	device, err := d.Device(r.link, reply.From)
	if err != nil {
		device = page.Device{Link: r.link, Address: reply.From} // a name, which nothing can be sent to
	}
	if submission, ok := newMessage(d, device, reply); ok {
		return r.forward(ctx, device, submission)
	}
	return r.work.Update(ctx, func(w *work.Tx) error {
		if handled, err := phone.OptOutOrIn(w, device, reply.Body.Text); handled || err != nil {
			return err
		}
		return match(w, device, reply)
	})
}

// automatic matches what phones send by themselves, while driving or away.
var automatic = regexp.MustCompile(`(?i)^\W*(auto(matic|mated)?[- ]?(reply|response)|` +
	`i.m (driving (with focus|with do not disturb|right now)|not receiving notifications))`)

// match finds the page that a device's text answers.
func match(w *work.Tx, device page.Device, reply page.Reply) error {
	loaded := map[page.ID]*record.Record{}
	numbered, err := phone.Recent(w, device.Link, record.ChoicesKey(device.Address), phone.RecentChoices, loaded)
	if err != nil {
		return err
	}
	// A page reported as failed keeps its numbers, since the report may be wrong.
	numbered = slices.DeleteFunc(numbered, func(s phone.Shown) bool { return !s.Left() })
	open := latestOfEach(slices.DeleteFunc(slices.Clone(numbered), func(s phone.Shown) bool { return !s.Reached() }))
	open = slices.DeleteFunc(open, func(s phone.Shown) bool { return !isOpen(w, s) })
	if p, a, ok := pick(w, numbered, open, reply); ok {
		return answerText(w, p, a)
	}
	isAutomatic := automatic.MatchString(reply.Body.Text)
	if len(open) > 0 && !isAutomatic {
		return askForNumber(w, open, reply)
	}

	pages, err := phone.Recent(w, device.Link, record.ShownKey(device.Address), phone.RecentPages, loaded)
	if err != nil {
		return err
	}
	pages = slices.DeleteFunc(pages, func(s phone.Shown) bool { return !s.Reached() })
	if len(pages) == 0 {
		return toInbox(w, device, reply)
	}
	newest := newestOf(w, pages)
	if isAutomatic {
		return noAnswer(w, newest, reply, "an automatic reply is no answer")
	}
	alone := !slices.ContainsFunc(latestOfEach(pages), func(s phone.Shown) bool { return s.Record != newest.Record && isOpen(w, s) })
	return answerText(w, newest, answer{Reply: reply, choice: -1, stops: alone})
}

// answerText passes an answer on, or to the inbox if its page takes no more.
func answerText(w *work.Tx, p phone.Shown, a answer) error {
	if !hasRoom(p.Record, p.Index, a.choice >= 0) {
		return toInbox(w, p.Delivery().Device, a.Reply)
	}
	return recordAnswer(w, p.Record, p.Index, a)
}

// noAnswer puts a text on a page's timeline, or in the inbox if that is full.
func noAnswer(w *work.Tx, p phone.Shown, reply page.Reply, why string) error {
	if !hasRoom(p.Record, p.Index, false) {
		return toInbox(w, p.Delivery().Device, reply)
	}
	record.Log(p.Record, record.Event{At: w.Now, Kind: record.EventReply, Delivery: p.Index + 1, Text: why, Quote: reply.Body.Text})
	return w.Save(p.Record)
}

// pick finds the choice that a text names: by the number of any page's, or by
// the words of an open one's.
func pick(w *work.Tx, numbered, open []phone.Shown, reply page.Reply) (phone.Shown, answer, bool) {
	a := answer{Reply: reply, certain: true, stops: true}
	if number, rest, ok := leadingNumber(reply.Body.Text); ok {
		for _, p := range numbered {
			// A bare number may change an answer, but "2 minutes" must not.
			if a.choice, a.rest = choiceByNumber(p.Record, p.Index, number), rest; a.choice >= 0 && (rest == "" || isOpen(w, p)) {
				return p, a, true
			}
		}
	}
	var offering []phone.Shown
	for _, p := range open {
		if choice := choiceByWords(p.Record, reply.Body.Text); choice >= 0 {
			offering, a.choice, a.rest = append(offering, p), choice, ""
		}
	}
	if len(offering) != 1 {
		return phone.Shown{}, a, false
	}
	return offering[0], a, true
}

// newest returns the page that a device got last. One that is still leaving
// counts only if the last one sent awaits no answer.
func newestOf(w *work.Tx, pages []phone.Shown) phone.Shown {
	lastSent := slices.MaxFunc(pages, func(a, b phone.Shown) int { return a.Delivery().SentAt.Compare(b.Delivery().SentAt) })
	if pages[0].Delivery().SentAt.IsZero() && !isOpen(w, lastSent) {
		return pages[0]
	}
	return lastSent
}

// askForNumber answers a text that picks none of the open choices.
func askForNumber(w *work.Tx, open []phone.Shown, reply page.Reply) error {
	newest := open[0]
	asked := replies(newest.Record, newest.Index)
	if err := noAnswer(w, newest, reply, "no answer yet: it names no choice"); err != nil || asked >= maxReminders {
		return err
	}
	var menus []string
	for _, p := range open[:min(len(open), 3)] {
		menu := "For " + fit.Quote(p.Message.Body) + ":"
		for i, choice := range p.Message.Body.Choices {
			menu += fmt.Sprintf(" %d %s", p.Delivery().FirstChoice+i, choice.Label)
		}
		menus = append(menus, menu)
	}
	return phone.Tell(w, newest.Delivery().Device, "Please reply with a number. "+strings.Join(menus, ". "))
}

// maxReminders ends the exchange with a phone that answers every text by itself.
const maxReminders = 3
