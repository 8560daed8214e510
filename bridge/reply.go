package bridge

import (
	"bytes"
	"context"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// These bound what replies can make a record grow to. Each delivery takes
// maxReplies, and as many again that pick a choice, so that chatter cannot shut
// out an answer.
const (
	maxReplies = 100
	maxLegs    = 20_000
)

// A Reply is something that a device or host sent.
type Reply struct {
	// Token is the Outbound.Token of the page it answers. A link with ByAddress
	// replies gives From, the device's address, instead.
	Token string
	From  string
	Body  Body
	// Picked is set if the far side says that the text is a choice's value.
	Picked bool
	// Ref is the far side's own id for it. A reply that comes again with the
	// same Ref and Body is dropped.
	Ref string
}

func (r reporter) Reply(ctx context.Context, reply Reply) error {
	reply.Body = reply.Body.cleaned()
	reply.Body.Text = strings.TrimSpace(reply.Body.Text)
	reply.From, reply.Ref = storable(reply.From), storable(reply.Ref)
	if size := reply.Body.Size(); size > maxBody || len(reply.Ref) > maxID {
		return refuse(TooLong, "a reply has at most %d bytes, and its id %d", maxBody, maxID)
	}
	if reply.Token == "" {
		return r.hear(ctx, reply)
	}
	return r.update(ctx, func(w *work) error {
		record, index, _, err := w.byToken(r.link, reply.Token)
		if err != nil {
			return err
		}
		a := record.read(index, reply)
		if record.response(index) != nil || !record.hasRoom(index, a.choice >= 0) {
			return refuse(Closed, "this message takes no further replies")
		}
		return w.answer(record, index, a)
	})
}

// read finds the choice, if any, in a reply that names its delivery.
func (r *Record) read(index int, reply Reply) answer {
	a := answer{Reply: reply, choice: -1, certain: true, stops: true}
	text := reply.Body.Text
	if reply.Picked {
		a.choice = slices.IndexFunc(r.Message.Body.Choices, func(c Choice) bool { return c.value() == text })
	} else if number, rest, ok := leadingNumber(text); ok {
		a.choice, a.rest = r.choiceByNumber(index, number), rest
	}
	if a.choice < 0 {
		a.choice, a.rest = r.choiceByWords(text), ""
	}
	return a
}

// replies counts what a delivery's device has sent back, answer or not.
func (r *Record) replies(index int) (count int) {
	for i := range r.Events {
		if event := &r.Events[i]; event.Kind == EventReply && event.Delivery == index+1 {
			count++
		}
	}
	return count
}

// hasRoom reports whether a delivery takes one more reply.
func (r *Record) hasRoom(index int, picksChoice bool) bool {
	count := r.replies(index)
	return len(r.Legs) < maxLegs && (count < maxReplies || picksChoice && count < 2*maxReplies)
}

// An answer is a reply that has been matched to a delivery.
type answer struct {
	Reply
	// choice is the index of the choice it picks, or -1, and rest what followed
	// the choice's number.
	choice int
	rest   string
	// certain is set if it names its page. Even one that does not stops an
	// escalation if there is no other page that it could be for.
	certain, stops bool
}

// answer puts a reply on the timeline and on its way to the sender.
func (w *work) answer(r *Record, index int, a answer) error {
	leg := r.Deliveries[index].Leg
	response := Response{Kind: Replied, At: w.now, From: r.Legs[leg].Name, Body: a.Body, Ref: a.Ref}
	event := Event{At: w.now, Kind: EventReply, Delivery: index + 1, Quote: a.Body.Text}
	if a.choice >= 0 {
		choice := r.Message.Body.Choices[a.choice]
		response.Choice, response.Body = choice.Label, Body{Text: choice.value()}
		event.Text, event.Quote = "picked a choice", strings.TrimSpace(choice.Label+" "+a.rest)
	} else if a.Body.Binary() {
		event.Text = quote(a.Body)
	}
	if slices.ContainsFunc(r.Responses, response.repeats) {
		return nil
	}
	if r.Message.NoReply {
		event.Text = "not passed on: the sender wants no replies"
	}
	r.log(event)
	r.Legs[leg].Answered = true
	r.weigh(leg, a, w.config.isRefusal(response.Choice, response.Body.Text), w.now)

	// A reply proves delivery only if it cannot be about another page.
	switch d := &r.Deliveries[index]; {
	case d.State == Queued && len(d.Parts) > 1: // the other parts must still go
	case a.certain && !d.State.Lost() && d.State != Read:
		r.move(index, Read, w.now, "it was answered")
	case a.stops && d.State == Sent:
		r.move(index, Delivered, w.now, "it was answered")
	}
	r.advance(w.now, w.Directory) // so that its notices go first
	if !r.Message.NoReply {
		r.respond(response, &w.config)
	}
	return w.save(r)
}

func (c Choice) value() string {
	if c.Value != "" {
		return strings.TrimSpace(c.Value)
	}
	return strings.TrimSpace(c.Label)
}

func (r Response) repeats(earlier Response) bool {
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
func (r *Record) choiceByNumber(index, number int) int {
	first := r.Deliveries[index].FirstChoice
	if first == 0 || number < first || number >= first+len(r.Message.Body.Choices) {
		return -1
	}
	return number - first
}

// choiceByWords returns the index of the choice with this label or value, or -1.
func (r *Record) choiceByWords(text string) int {
	choices := r.Message.Body.Choices
	if i := slices.IndexFunc(choices, func(c Choice) bool { return sameWords(c.Label, text) }); i >= 0 {
		return i
	}
	return slices.IndexFunc(choices, func(c Choice) bool { return sameWords(c.Value, text) })
}

// sameWords ignores case, spacing and a closing full stop.
func sameWords(a, b string) bool {
	a, b = plainWords(a), plainWords(b)
	return a != "" && a == b
}

func plainWords(text string) string {
	return strings.ToLower(strings.TrimRight(tidy(text, false), ".! "))
}
