package inbound

import (
	"bytes"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/phone"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// These bound what replies can make a record grow to. Each delivery takes
// maxReplies, and as many again that pick a choice, so that chatter cannot shut
// out an answer.
const (
	maxReplies = 100
	maxLegs    = 20_000
)

func (r reporter) Reply(ctx context.Context, reply page.Reply) error {
	reply.Body = page.CleanBody(reply.Body)
	reply.Body.Text = strings.TrimSpace(reply.Body.Text)
	reply.From, reply.Ref = page.Storable(reply.From), page.Storable(reply.Ref)
	if size := reply.Body.Size(); size > page.MaxBody || len(reply.Ref) > page.MaxID {
		return page.Refuse(page.TooLong, "a reply has at most %d bytes, and its id %d", page.MaxBody, page.MaxID)
	}
	if reply.Token == "" {
		return r.hear(ctx, reply)
	}
	return r.work.Update(ctx, func(w *work.Tx) error {
		row, index, _, err := w.ByToken(r.link, reply.Token)
		if err != nil {
			return err
		}
		a := read(row, index, reply)
		if record.ResponseOf(row, index) != nil || !hasRoom(row, index, a.choice >= 0) {
			return page.Refuse(page.Closed, "this message takes no further replies")
		}
		return recordAnswer(w, row, index, a)
	})
}

// read finds the choice, if any, in a reply that names its delivery.
func read(r *record.Record, index int, reply page.Reply) answer {
	a := answer{Reply: reply, choice: -1, certain: true, stops: true}
	text := reply.Body.Text
	if reply.Picked {
		a.choice = slices.IndexFunc(r.Message.Body.Choices, func(c page.Choice) bool { return value(c) == text })
	} else if number, rest, ok := leadingNumber(text); ok {
		a.choice, a.rest = choiceByNumber(r, index, number), rest
	}
	if a.choice < 0 {
		a.choice, a.rest = choiceByWords(r, text), ""
	}
	return a
}

// replies counts what a delivery's device has sent back, answer or not.
func replies(r *record.Record, index int) (count int) {
	for i := range r.Events {
		if event := &r.Events[i]; event.Kind == record.EventReply && event.Delivery == index+1 {
			count++
		}
	}
	return count
}

// hasRoom reports whether a delivery takes one more reply.
func hasRoom(r *record.Record, index int, picksChoice bool) bool {
	count := replies(r, index)
	return len(r.Legs) < maxLegs && (count < maxReplies || picksChoice && count < 2*maxReplies)
}

// An answer is a reply that has been matched to a delivery.
type answer struct {
	page.Reply
	// choice is the index of the choice it picks, or -1, and rest what followed
	// the choice's number.
	choice int
	rest   string
	// certain is set if it names its page. Even one that does not stops an
	// escalation if there is no other page that it could be for.
	certain, stops bool
}

// answer puts a reply on the timeline and on its way to the sender.
func recordAnswer(w *work.Tx, r *record.Record, index int, a answer) error {
	leg := r.Deliveries[index].Leg
	response := page.Response{Kind: page.Replied, At: w.Now, From: r.Legs[leg].Name, Body: a.Body, Ref: a.Ref}
	event := record.Event{At: w.Now, Kind: record.EventReply, Delivery: index + 1, Quote: a.Body.Text}
	if a.choice >= 0 {
		choice := r.Message.Body.Choices[a.choice]
		response.Choice, response.Body = choice.Label, page.Body{Text: value(choice)}
		event.Text, event.Quote = "picked a choice", strings.TrimSpace(choice.Label+" "+a.rest)
	} else if a.Body.Binary() {
		event.Text = fit.Quote(a.Body)
	}
	if slices.ContainsFunc(r.Responses, func(earlier page.Response) bool { return repeats(response, earlier) }) {
		return nil
	}
	if r.Message.NoReply {
		event.Text = "not passed on: the sender wants no replies"
	}
	record.Log(r, event)
	r.Legs[leg].Answered = true
	weigh(r, leg, a, isRefusal(w.Directory.Config(), response.Choice, response.Body.Text), w.Now)

	// A reply proves delivery only if it cannot be about another page.
	switch d := &r.Deliveries[index]; {
	case d.State == page.Queued && len(d.Parts) > 1: // the other parts must still go
	case a.certain && !d.State.Lost() && d.State != page.Read:
		record.Move(r, index, page.Read, w.Now, "it was answered")
	case a.stops && d.State == page.Sent:
		record.Move(r, index, page.Delivered, w.Now, "it was answered")
	}
	record.Advance(r, w.Now, w.Directory) // so that its notices go first
	if !r.Message.NoReply {
		record.Respond(r, response, w.Directory.Config())
	}
	return w.Save(r)
}

func value(c page.Choice) string {
	if c.Value != "" {
		return strings.TrimSpace(c.Value)
	}
	return strings.TrimSpace(c.Label)
}

func repeats(r, earlier page.Response) bool {
	return r.Ref != "" && r.Ref == earlier.Ref && r.From == earlier.From &&
		r.Body.Text == earlier.Body.Text && bytes.Equal(r.Body.Data, earlier.Body.Data)
}

// numberFirst matches "1", "2." and "1 omw", but not "1.5 mg" or "120/80".
var numberFirst = regexp.MustCompile(`(?s)^(\d{1,9})[.,:!)]?(?:\s+(.*))?$`)

func leadingNumber(text string) (number int, rest string, ok bool) {
	match := numberFirst.FindStringSubmatch(text)
	if match == nil {
		return 0, "", false
	}
	number, err := strconv.Atoi(match[1])
	return number, match[2], err == nil
}

// choiceByNumber returns the index of the choice that a device showed under a
// number, or -1.
func choiceByNumber(r *record.Record, index, number int) int {
	first := r.Deliveries[index].FirstChoice
	if first == 0 || number < first || number >= first+len(r.Message.Body.Choices) {
		return -1
	}
	return number - first
}

// choiceByWords returns the index of the choice with this label or value, or -1.
func choiceByWords(r *record.Record, text string) int {
	choices := r.Message.Body.Choices
	if i := slices.IndexFunc(choices, func(c page.Choice) bool { return sameWords(c.Label, text) }); i >= 0 {
		return i
	}
	return slices.IndexFunc(choices, func(c page.Choice) bool { return sameWords(c.Value, text) })
}

// sameWords ignores case, spacing and a closing full stop.
func sameWords(a, b string) bool {
	a, b = phone.PlainWords(a), phone.PlainWords(b)
	return a != "" && a == b
}

// weigh decides what an answer means for the escalation: a refusal brings it
// forward, even after an earlier yes, and any other answer stops it. Only a
// choice takes a refusal back, since words after a no are mostly its reason.
func weigh(r *record.Record, leg int, a answer, refusal bool, now time.Time) {
	if r.Next == nil {
		return
	}
	switch l := &r.Legs[leg]; {
	case refusal:
		tookBack := l.Accepted
		l.Accepted, l.Refused = false, true
		r.Next.Refused = r.Escalating() && (tookBack || leg >= r.Next.Wave)
	case a.stops && (!l.Refused || a.choice >= 0):
		if r.Escalating() {
			record.Log(r, record.Event{At: now, Kind: record.EventEscalation, Text: fmt.Sprintf("stopped: %s answered", l.Name)})
		}
		l.Accepted, l.Refused = true, false
	}
}

// isRefusal reports whether any of the texts starts with a word of refusal. So
// "No problem" escalates too, which costs a page; the other mistake could cost more.
func isRefusal(c *directory.Config, texts ...string) bool {
	for _, text := range texts {
		text = phone.PlainWords(text)
		if slices.ContainsFunc(c.Refusals, func(word string) bool { return startsWithWord(text, phone.PlainWords(word)) }) {
			return true
		}
	}
	return false
}

// startsWithWord allows for quotes or stars before the word, and for its past tense.
func startsWithWord(text, word string) bool {
	before, rest, found := strings.Cut(text, word)
	if !found || word == "" || strings.TrimFunc(before, unicode.IsPunct) != "" {
		return false
	}
	ending := rest[:len(rest)-len(strings.TrimLeftFunc(rest, unicode.IsLetter))]
	return ending == "" || ending == "d" || ending == "ed"
}
