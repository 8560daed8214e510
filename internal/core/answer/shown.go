package answer

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// A Shown is something that a device was sent, as it stands now.
type Shown struct {
	// Slot is the delivery, and Message the page that it carries. What is no page,
	// such as a colleague's reply, has no Message.
	Slot    record.Slot
	Message page.ID

	// Text and Choices are the page's own, and Parts the text as the device got it.
	Text    string
	Choices []page.Choice
	Parts   []string
	// Who is the name and the address that were paged.
	Who string
	// FirstChoice and AcceptNumber are the numbers that the device was given, or 0.
	FirstChoice, AcceptNumber int

	// Sent is set if the next hop had taken it when the reply came, and Fresh if
	// that was no longer ago than pages take to expire.
	Sent, Fresh bool
	// NoReply is the sender's wish. Answered and Refused are the person's earlier word.
	NoReply, Answered, Refused bool
	// AlarmOpen is set while an Alarm is neither accepted nor cleared.
	Alarm, AlarmOpen bool
}

// open reports whether the page still awaits this device's answer.
func (s *Shown) open() bool {
	return s.Message != 0 && s.Fresh && (s.AlarmOpen && !s.Refused || !s.Answered && !s.NoReply)
}

// choiceByNumber returns the choice that the device was shown under a number.
func (s *Shown) choiceByNumber(number int, words Words) (page.Choice, bool) {
	switch i := number - s.FirstChoice; {
	case s.FirstChoice > 0 && i >= 0 && i < len(s.Choices):
		return s.Choices[i], true
	case number != s.AcceptNumber || number == 0:
		return page.Choice{}, false
	}
	if i := words.AcceptingChoice(s.Choices); i >= 0 {
		return s.Choices[i], true
	}
	return page.Choice{Label: "Accept"}, true
}

// choiceByWords returns the choice with this label or value. What the far side
// says was picked is a value first.
func (s *Shown) choiceByWords(text string, picked bool) (page.Choice, bool) {
	for _, matches := range []func(page.Choice) bool{
		func(c page.Choice) bool { return picked && page.ValueOf(c) == text },
		func(c page.Choice) bool { return sameWords(c.Label, text) },
		func(c page.Choice) bool { return sameWords(c.Value, text) },
	} {
		if i := slices.IndexFunc(s.Choices, matches); i >= 0 {
			return s.Choices[i], true
		}
	}
	return page.Choice{}, false
}

// quotedIn reports whether a phone's reaction quotes this page, or the question about it.
func (s *Shown) quotedIn(quote string) bool {
	quote = plain(quote)
	start, cut := strings.CutSuffix(quote, "…")
	about := plain(fit.Quote(page.Body{Text: s.Text}))
	if match := question.FindStringSubmatch(quote); match != nil {
		return match[1] == about
	}
	return slices.ContainsFunc([]string{plain(s.Text), plain(strings.Join(s.Parts, " "))}, func(shown string) bool {
		return shown != "" && shown == quote || cut && strings.TrimSpace(start) != "" && strings.HasPrefix(shown, start)
	})
}

var question = regexp.MustCompile(`^reply \d+ to accept (.*)$`)

// Question asks for an alarm's acceptance by number.
func Question(number int, body page.Body) string {
	return fmt.Sprintf("Reply %d to accept %s", number, fit.Quote(body))
}

// pages lists each recent page once. An escalation or a failover can bring the same
// one to a phone twice.
func (h *Heard) pages() []*Shown {
	seen := map[page.ID]bool{0: true}
	return slices.DeleteFunc(slices.Clone(h.Recent), func(s *Shown) bool {
		again := seen[s.Message]
		seen[s.Message] = true
		return again
	})
}

// newestPage returns the page that a phone got last, or nil. One that is still
// leaving counts only if the last one sent awaits no answer.
func (h *Heard) newestPage() *Shown {
	pages := h.pages()
	if i := slices.IndexFunc(pages, func(s *Shown) bool { return s.Sent }); i >= 0 && pages[i].open() {
		return pages[i]
	} else if len(pages) > 0 {
		return pages[0]
	}
	return nil
}

// canOnlyMean reports whether a page was sent before the words came, is the last
// thing that the phone was shown, and is its only open page.
func (h *Heard) canOnlyMean(p *Shown) bool {
	return p.Sent && p.Fresh && !h.Incomplete && h.Recent[0].Message == p.Message &&
		!slices.ContainsFunc(h.pages(), func(other *Shown) bool { return other.Message != p.Message && other.open() })
}
