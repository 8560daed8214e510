package bridge

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// A text from a phone carries no token, so it is matched against the pages that
// the phone had lately. These bound how far back that looks.
const (
	recentTime    = 24 * time.Hour // beyond ExpireAfter
	recentPages   = 20
	recentChoices = 200
)

// A shown is one page on one device.
type shown struct {
	*Record
	index int
}

func (s shown) delivery() *Delivery { return &s.Deliveries[s.index] }

// left reports whether the page may have left the bridge.
func (s shown) left() bool {
	d := s.delivery()
	return !d.SentAt.IsZero() || d.State.progress() > 0 || d.doubtful()
}

// reached reports whether, for all that is known, the device has the page.
func (s shown) reached() bool { return s.left() && s.delivery().State != Failed }

// latestOfEach keeps, of pages listed newest first, one for each message. An
// escalation or a failover can bring the same one to a device twice.
func latestOfEach(pages []shown) []shown {
	seen := map[ID]bool{}
	return slices.DeleteFunc(slices.Clone(pages), func(s shown) bool {
		again := seen[s.ID]
		seen[s.ID] = true
		return again
	})
}

// open reports whether the page still awaits the device's answer.
func (w *work) open(s shown) bool {
	d := s.delivery()
	return s.reached() && !s.Legs[d.Leg].Answered && !s.Message.NoReply &&
		(d.SentAt.IsZero() || w.now.Sub(d.SentAt) < w.config.ExpireAfter)
}

// recent loads the pages under a key, newest first. Records are shared through
// loaded, since two copies of one must not both be saved.
func (w *work) recent(link, key string, limit int, loaded map[ID]*Record) ([]shown, error) {
	return w.found(link, key, w.now.Add(-recentTime-w.config.ExpireAfter), limit, loaded)
}

func (w *work) found(link, key string, since time.Time, limit int, loaded map[ID]*Record) ([]shown, error) {
	slots, err := w.Find(link, key, since, limit)
	if err != nil {
		return nil, err
	}
	var pages []shown
	for _, slot := range slots {
		if loaded[slot.Message] == nil {
			if loaded[slot.Message], err = w.Record(slot.Message); errors.Is(err, ErrNotFound) {
				continue // another node has just erased it
			} else if err != nil {
				return nil, err
			}
		}
		if r := loaded[slot.Message]; slot.Delivery < len(r.Deliveries) {
			pages = append(pages, shown{r, slot.Delivery})
		}
	}
	return pages, nil
}

// offer notes that a page is going to a phone, and numbers its choices so that
// a late "1" cannot answer the wrong page.
func (w *work) offer(r *Record, index int) error {
	d := &r.Deliveries[index]
	if r.Aside {
		return nil
	}
	if err := w.checkOptOut(d.Device); err != nil || r.response(index) != nil || !d.OfferedAt.IsZero() {
		return err
	}
	d.OfferedAt = w.now
	if !r.offersChoices(index) {
		return nil
	}
	if err := w.Lock(choicesKey(d.Address)); err != nil {
		return err
	}
	pages, err := w.recent(d.Link, choicesKey(d.Address), recentChoices, map[ID]*Record{r.ID: r})
	if err != nil {
		return err
	}
	slices.SortFunc(pages, func(a, b shown) int { return a.delivery().FirstChoice - b.delivery().FirstChoice })
	d.FirstChoice = 1
	for _, page := range pages {
		first := page.delivery().FirstChoice
		// A gap is free only if all the recent pages have been seen.
		if d.FirstChoice+len(r.Message.Body.Choices) <= first && len(pages) < recentChoices {
			break
		}
		d.FirstChoice = max(d.FirstChoice, first+len(page.Message.Body.Choices))
	}
	return nil
}

// hear deals with a text that carries only its sender's address.
func (r reporter) hear(ctx context.Context, reply Reply) error {
	d := r.Directory()
	device, err := d.device(r.link, reply.From)
	if err != nil {
		device = Device{Link: r.link, Address: reply.From} // a name, which nothing can be sent to
	}
	if submission, ok := d.newMessage(device, reply); ok {
		return r.forward(ctx, device, submission)
	}
	return r.update(ctx, func(w *work) error {
		if handled, err := w.optOutOrIn(device, reply.Body.Text); handled || err != nil {
			return err
		}
		return w.match(device, reply)
	})
}

// automatic matches what phones send by themselves, while driving or away.
var automatic = regexp.MustCompile(`(?i)^\W*(auto(matic|mated)?[- ]?(reply|response)|` +
	`i.m (driving (with focus|with do not disturb|right now)|not receiving notifications))`)

// match finds the page that a device's text answers.
func (w *work) match(device Device, reply Reply) error {
	loaded := map[ID]*Record{}
	numbered, err := w.recent(device.Link, choicesKey(device.Address), recentChoices, loaded)
	if err != nil {
		return err
	}
	// A page reported as failed keeps its numbers, since the report may be wrong.
	numbered = slices.DeleteFunc(numbered, func(s shown) bool { return !s.left() })
	open := latestOfEach(slices.DeleteFunc(slices.Clone(numbered), func(s shown) bool { return !s.reached() }))
	open = slices.DeleteFunc(open, func(s shown) bool { return !w.open(s) })
	if page, a, ok := w.pick(numbered, open, reply); ok {
		return w.answerText(page, a)
	}
	isAutomatic := automatic.MatchString(reply.Body.Text)
	if len(open) > 0 && !isAutomatic {
		return w.askForNumber(open, reply)
	}

	pages, err := w.recent(device.Link, pagesKey(device.Address), recentPages, loaded)
	if err != nil {
		return err
	}
	pages = slices.DeleteFunc(pages, func(s shown) bool { return !s.reached() })
	if len(pages) == 0 {
		return w.toInbox(device, reply)
	}
	newest := w.newest(pages)
	if isAutomatic {
		return w.noAnswer(newest, reply, "an automatic reply is no answer")
	}
	alone := !slices.ContainsFunc(latestOfEach(pages), func(s shown) bool { return s.Record != newest.Record && w.open(s) })
	return w.answerText(newest, answer{Reply: reply, choice: -1, stops: alone})
}

// answerText passes an answer on, or to the inbox if its page takes no more.
func (w *work) answerText(page shown, a answer) error {
	if !page.hasRoom(page.index, a.choice >= 0) {
		return w.toInbox(page.delivery().Device, a.Reply)
	}
	return w.answer(page.Record, page.index, a)
}

// noAnswer puts a text on a page's timeline, or in the inbox if that is full.
func (w *work) noAnswer(page shown, reply Reply, why string) error {
	if !page.hasRoom(page.index, false) {
		return w.toInbox(page.delivery().Device, reply)
	}
	page.log(Event{At: w.now, Kind: EventReply, Delivery: page.index + 1, Text: why, Quote: reply.Body.Text})
	return w.save(page.Record)
}

// pick finds the choice that a text names: by the number of any page's, or by
// the words of an open one's.
func (w *work) pick(numbered, open []shown, reply Reply) (shown, answer, bool) {
	a := answer{Reply: reply, certain: true, stops: true}
	if number, rest, ok := leadingNumber(reply.Body.Text); ok {
		for _, page := range numbered {
			// A bare number may change an answer, but "2 minutes" must not.
			if a.choice, a.rest = page.choiceByNumber(page.index, number), rest; a.choice >= 0 && (rest == "" || w.open(page)) {
				return page, a, true
			}
		}
	}
	var offering []shown
	for _, page := range open {
		if choice := page.choiceByWords(reply.Body.Text); choice >= 0 {
			offering, a.choice, a.rest = append(offering, page), choice, ""
		}
	}
	if len(offering) != 1 {
		return shown{}, a, false
	}
	return offering[0], a, true
}

// newest returns the page that a device got last. One that is still leaving
// counts only if the last one sent awaits no answer.
func (w *work) newest(pages []shown) shown {
	lastSent := slices.MaxFunc(pages, func(a, b shown) int { return a.delivery().SentAt.Compare(b.delivery().SentAt) })
	if pages[0].delivery().SentAt.IsZero() && !w.open(lastSent) {
		return pages[0]
	}
	return lastSent
}

// askForNumber answers a text that picks none of the open choices.
func (w *work) askForNumber(open []shown, reply Reply) error {
	newest := open[0]
	asked := newest.replies(newest.index)
	if err := w.noAnswer(newest, reply, "no answer yet: it names no choice"); err != nil || asked >= maxReminders {
		return err
	}
	var menus []string
	for _, page := range open[:min(len(open), 3)] {
		menu := "For " + quote(page.Message.Body) + ":"
		for i, choice := range page.Message.Body.Choices {
			menu += fmt.Sprintf(" %d %s", page.delivery().FirstChoice+i, choice.Label)
		}
		menus = append(menus, menu)
	}
	return w.tell(newest.delivery().Device, "Please reply with a number. "+strings.Join(menus, ". "))
}

// maxReminders ends the exchange with a phone that answers every text by itself.
const maxReminders = 3

// tell sends a device a few words of the bridge's own.
func (w *work) tell(device Device, text string) error {
	_, err := w.accept(&plan{
		message: Message{Origin: Origin{Sender: "pagerbridge"}, Recipient: device.Address, Body: Body{Text: text}, NoReply: true},
		keys:    Keys{Recipient: w.key(device.Address)},
		targets: []Target{{Name: device.Address, Devices: []Device{device}}},
		aside:   true,
	})
	return err
}
