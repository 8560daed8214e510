package phone

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/answer"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

const (
	// maxQuestions ends the exchange with a device that answers everything by itself.
	maxQuestions = 3
	// maxAskedAbout is how many pages one question names.
	maxAskedAbout = 3
)

// Ask puts a question to a device whose reply settled nothing. For an alarm it gives
// a number to accept with; for another page, the numbers of its choices.
func Ask(w *work.Tx, device page.Device, pages []*answer.Shown) error {
	var questions, menus []string
	var about *record.Slot
	priority := page.Normal
	for _, shown := range pages[:min(len(pages), maxAskedAbout)] {
		e, err := w.Edit(shown.Slot.Message)
		if err != nil {
			return err
		}
		d, m := e.Delivery(shown.Slot.Delivery), e.Message()
		if d.Asked >= maxQuestions {
			continue
		}
		d.Asked, e.Changed, priority = d.Asked+1, true, max(priority, m.Priority)
		if !shown.AlarmOpen {
			menus = append(menus, menu(m.Body, d.FirstChoice))
			continue
		}
		number, err := acceptNumber(w, m.Body.Choices, d)
		if err != nil {
			return err
		}
		questions, about = append(questions, answer.Question(number, m.Body)), cmp.Or(about, &shown.Slot)
		e.LogAbout(shown.Slot.Delivery, record.Event{Kind: record.EventNote, Text: fmt.Sprintf("asked to reply %d to accept", number)})
	}
	if len(menus) > 0 {
		questions = append(questions, "Please reply with a number. "+strings.Join(menus, ". "))
	}
	if len(questions) == 0 {
		return nil
	}
	return say(w, device, strings.Join(questions, ". "), priority, about)
}

func menu(body page.Body, first int) string {
	text := "For " + fit.Quote(body) + ":"
	for i, choice := range body.Choices {
		text += fmt.Sprintf(" %d %s", first+i, choice.Label)
	}
	return text
}

// acceptNumber returns the number of the choice that accepts, or else gives the delivery one.
func acceptNumber(w *work.Tx, choices []page.Choice, d *record.Delivery) (number int, err error) {
	switch i := answer.WordsOf(w.Directory.Config()).AcceptingChoice(choices); {
	case i >= 0 && d.FirstChoice > 0:
		return d.FirstChoice + i, nil
	case d.AcceptNumber > 0:
	case d.OfferedAt.IsZero(): // its replies carry a token, so its numbers are its own
		d.AcceptNumber = len(choices) + 1
	default:
		d.AcceptNumber, err = takeNumbers(w, d.Address, 1)
	}
	return d.AcceptNumber, err
}

// Tell sends a device a few words of the bridge's own.
func Tell(w *work.Tx, device page.Device, text string) error {
	return say(w, device, text, page.Normal, nil)
}

func say(w *work.Tx, device page.Device, text string, priority page.Priority, about *record.Slot) error {
	m := page.Message{
		Origin: page.Origin{Sender: "pagerbridge"}, Recipient: device.Address,
		Body: page.Body{Text: text}, Priority: priority, NoReply: about == nil,
	}
	e := w.Start(&directory.Plan{Message: m, Aside: true})
	e.Row.About = about
	e.Page([]page.Target{{Name: device.Address, Devices: []page.Device{device}}})
	_, err := w.Add(e, work.KeysOf(w.Directory, &m))
	return err
}
