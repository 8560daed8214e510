// Package answer reads replies. It fails safe: an alarm stops only for words that
// are listed as an acceptance, and what is not understood proves nothing.
package answer

import (
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// A Source is the kind of link that a reply came by.
type Source int

// The sources. All but Phone name their page by its token.
const (
	Phone Source = iota
	Mail
	Carrier
)

// Heard is a reply, with the pages that it could be for.
type Heard struct {
	Source Source
	Body   page.Body
	// Picked is set if the far side says that the text is a choice's value.
	Picked bool
	// MayOptOut is set if the far side may have taken the text as STOP.
	MayOptOut bool
	// FromPaged is set if a reply with a token came from the address that was paged.
	FromPaged bool

	// Named is the page that the reply's token, or a phone's leading number, stands for.
	Named *Shown
	// Recent is what a phone was shown, the last first. If there was more, and some
	// of that may still be open, Incomplete is set.
	Recent     []*Shown
	Incomplete bool
}

// Kind is what a reply turns out to be.
type Kind int

// The kinds.
const (
	AnythingElse Kind = iota
	NotAPerson
	Refusal
	Acceptance
	AnotherChoice
)

// A Reading says what a reply is, and what is to be done with it.
type Reading struct {
	Kind Kind
	// Page is the one that it is for, or nil.
	Page *Shown
	// Reply is what the page's record gets. If Withheld says why, only the timeline does.
	Reply    record.Reply
	Withheld string
	// Ask lists the pages about which the device is to be asked again.
	Ask []*Shown
}

// Read reads any reply, whichever link brought it.
func Read(h Heard, words Words) Reading {
	r := reader{heard: h, words: words, text: h.Body.Text}
	if h.Source == Mail {
		r.text = words.withoutSignature(words.withoutGreeting(r.text), h.Named.Who)
	}
	why := notAPerson(h.Body)
	if why == "" && h.MayOptOut {
		why = "this word is no answer: the SMS provider may have taken it as STOP"
	}
	if why != "" && (!h.Picked || h.Body.Text == "") {
		p := h.Named
		if h.Source == Phone {
			p = h.newestPage()
		}
		return Reading{Kind: NotAPerson, Page: p, Reply: r.asWritten(), Withheld: why}
	}
	if reading, ok := r.byNumber(); ok {
		return reading
	}
	if h.Source == Phone {
		return r.phonesWords()
	}
	return r.namedPagesWords()
}

type reader struct {
	heard Heard
	words Words
	// text is the reply without what a mail has around it.
	text string
}

func (r *reader) asWritten() record.Reply {
	return record.Reply{Body: r.heard.Body, Quote: r.heard.Body.Text}
}

// byNumber reads a reply that starts with one of its page's numbers.
func (r *reader) byNumber() (Reading, bool) {
	n, ok := parseNumber(r.text)
	p := r.heard.Named
	if !ok || p == nil || r.heard.Picked {
		return Reading{}, false
	}
	choice, ok := p.choiceByNumber(n.number, r.words)
	verdict := r.words.OfChoice(choice)
	if n.number == p.AcceptNumber {
		verdict = record.Accepts
	}
	// A bare number may change an answer, but a phone's later "2. floor" must not.
	changed := r.heard.Source == Phone && !p.open() && !p.AlarmOpen
	if !ok || !r.words.keepsPick(n, choice, verdict, !changed) {
		return Reading{}, false
	}
	return r.picked(p, choice, verdict, n.rest), true
}

// picked is the reading of a reply that leaves no doubt of its page and its choice.
func (r *reader) picked(p *Shown, choice page.Choice, verdict record.Verdict, rest string) Reading {
	reading := Reading{Kind: kindOf(verdict, AnotherChoice), Page: p, Reply: replyOf(choice)}
	reading.Reply.Quote = strings.TrimSpace(choice.Label + " " + rest)
	reading.Reply.Verdict, reading.Reply.Proves = verdict, page.Read
	if verdict == record.Undecided && p.AlarmOpen {
		reading.Ask = []*Shown{p}
	}
	return reading
}

func replyOf(choice page.Choice) record.Reply {
	return record.Reply{Body: page.Body{Text: page.ValueOf(choice)}, Choice: choice.Label}
}

func kindOf(verdict record.Verdict, otherwise Kind) Kind {
	switch verdict {
	case record.Accepts:
		return Acceptance
	case record.Refuses:
		return Refusal
	}
	return otherwise
}

// namedPagesWords reads words that came with their page's token.
func (r *reader) namedPagesWords() Reading {
	p := r.heard.Named
	if choice, ok := p.choiceByWords(r.text, r.heard.Picked); ok {
		return r.picked(p, choice, r.words.OfChoice(choice), "")
	}
	verdict := r.verdict(p, true)
	reading := Reading{Kind: kindOf(verdict, AnythingElse), Page: p, Reply: r.asWritten()}
	reading.Reply.Verdict = verdict
	if verdict == record.Accepts && r.words.accepts(r.text, p) {
		reading.Reply.Body.Text = r.text
	}
	if verdict != record.Undecided || r.heard.FromPaged {
		reading.Reply.Proves = page.Read
	}
	if verdict == record.Undecided && r.worthAsking(p) {
		reading.Ask = []*Shown{p}
	}
	return reading
}

// verdict judges words that pick no choice. They never take a refusal back, since
// what follows a no is mostly its reason.
func (r *reader) verdict(p *Shown, wildcard bool) record.Verdict {
	switch {
	case r.heard.Body.Binary():
	case r.words.refuses(r.text):
		return record.Refuses
	case !p.Refused && (r.words.accepts(r.text, p) || wildcard && r.words.anyWords):
		return record.Accepts
	}
	return record.Undecided
}

// worthAsking leaves alone somebody who has refused, unless they now seem to say yes.
func (r *reader) worthAsking(p *Shown) bool {
	return p.AlarmOpen && (!p.Refused || r.words.accepts(r.text, p))
}

// phonesWords reads words that could be for any page that the phone has had.
func (r *reader) phonesWords() Reading {
	var withChoices, offering []*Shown
	var offered page.Choice
	for _, p := range r.heard.pages() {
		if !p.open() || p.FirstChoice == 0 {
			continue
		}
		withChoices = append(withChoices, p)
		if choice, ok := p.choiceByWords(r.text, false); ok {
			offering, offered = append(offering, p), choice
		}
	}
	switch newest := r.heard.newestPage(); {
	case len(offering) == 1 && offering[0].Sent:
		return r.choicesWords(offering[0], offered)
	case len(withChoices) > 0:
		return r.insteadOfAChoice(withChoices)
	case newest == nil:
		return Reading{Reply: r.asWritten()}
	default:
		return r.freeWords(newest, r.verdict(newest, true), r.asWritten())
	}
}

// choicesWords reads the words of a choice that just one open page offers.
func (r *reader) choicesWords(p *Shown, choice page.Choice) Reading {
	verdict := r.words.OfChoice(choice)
	if !p.Alarm || verdict == record.Undecided || r.heard.canOnlyMean(p) {
		return r.picked(p, choice, verdict, "")
	}
	reply := replyOf(choice)
	reply.Quote = choice.Label
	return r.freeWords(p, record.Undecided, reply)
}

// insteadOfAChoice reads other words, while pages with choices are open. A sender
// that offered choices expects one, so a plain yes or no to an alarm becomes one.
func (r *reader) insteadOfAChoice(open []*Shown) Reading {
	p, reply := open[0], r.asWritten()
	if verdict := r.verdict(p, false); p.Alarm && verdict != record.Undecided && r.heard.canOnlyMean(p) {
		meant := slices.DeleteFunc(slices.Clone(p.Choices), func(c page.Choice) bool { return r.words.OfChoice(c) != verdict })
		if len(meant) == 1 {
			reply = replyOf(meant[0])
			reply.Quote = r.text
		}
		return r.freeWords(p, verdict, reply)
	}
	ask := r.openAlarms()
	for _, other := range open {
		if !other.AlarmOpen {
			ask = append(ask, other)
		}
	}
	return Reading{Page: p, Reply: reply, Withheld: "no answer yet: it names no choice", Ask: ask}
}

// freeWords lets a phone's words count only if they cannot be about anything else.
func (r *reader) freeWords(p *Shown, verdict record.Verdict, reply record.Reply) Reading {
	if verdict == record.Undecided || !r.heard.canOnlyMean(p) {
		return Reading{Page: p, Reply: reply, Ask: r.openAlarms()}
	}
	reply.Verdict, reply.Proves = verdict, page.Delivered
	return Reading{Kind: kindOf(verdict, AnythingElse), Page: p, Reply: reply}
}

func (r *reader) openAlarms() []*Shown {
	return slices.DeleteFunc(r.heard.pages(), func(p *Shown) bool { return !p.Fresh || !r.worthAsking(p) })
}
