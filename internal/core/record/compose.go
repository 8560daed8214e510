package record

import (
	"fmt"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Response returns the response that a delivery carries, or nil for the page.
func (e *Editor) Response(index int) *page.Response {
	if n := e.LegOf(index).Response; n > 0 {
		return &e.Row.Responses[n-1]
	}
	return nil
}

// OffersChoices reports whether a delivery has choices to be picked.
func (e *Editor) OffersChoices(index int) bool {
	return e.Response(index) == nil && len(e.Message().Body.Choices) > 0 && !e.Message().NoReply
}

// toSender reports whether responses go back the way the message came.
func (e *Editor) toSender() bool { return e.Message().RedirectTo == page.Return{} }

// Draft returns what a delivery is to say.
func (e *Editor) Draft(index int, l fit.Layout) fit.Draft {
	response := e.Response(index)
	switch {
	case response == nil:
		d := fit.DraftOf(e.Message())
		d.FirstChoice = e.Row.Deliveries[index].FirstChoice
		return d
	case response.Body.Binary() && len(response.Body.Data) <= l.MaxData && e.toSender():
		return fit.Draft{Body: response.Body}
	}
	return fit.Draft{Body: page.Body{Text: words(e.Message(), response), Choices: response.Body.Choices}}
}

// PartsForHost fits a delivery for a program, which takes whatever was accepted.
func (e *Editor) PartsForHost(index int) []string {
	l := directory.HostLayout()
	fitted, _ := l.Fit(e.Draft(index, l))
	return fitted.Parts
}

// Outbound returns those of a delivery's parts that the next hop has yet to take.
// They share nothing with the record that a later change could touch.
func (e *Editor) Outbound(index int, parts []string, l fit.Layout) []page.Outbound {
	d := &e.Row.Deliveries[index]
	body := e.Draft(index, l).Body
	next := page.Outbound{
		Address:           d.Address,
		Deadline:          e.LegOf(index).Deadline.Add(-e.at.Skew),
		PossibleDuplicate: d.PossibleDuplicate,
		Deferrals:         d.Deferrals,
		ID:                e.Head.Row.ID,
		Message:           new(*e.Message()),
		Received:          e.Head.Row.Received.Add(-e.at.Skew),
	}
	page.Shift(next.Message, -e.at.Skew)
	if response := e.Response(index); response != nil {
		next.Response, next.ToSender, next.Tracking = new(*response), e.toSender(), e.Head.Row.Tracking()
		next.Response.At = response.At.Add(-e.at.Skew)
	}
	var pages []page.Outbound
	for part := d.PartsSent; part < len(parts); part++ {
		next.Token = token(e.Head.Row, Slot{e.Row.ID, index}, part)
		next.Body = page.Body{Text: parts[part], Data: body.Data, DataType: body.DataType}
		if l.Replies == page.Relayed && part == len(parts)-1 {
			next.Body.Choices = body.Choices
		}
		pages = append(pages, next)
	}
	return pages
}

// words tells a response to a person: who answered what, and to which page.
func words(m *page.Message, response *page.Response) string {
	about := fit.Quote(m.Body)
	switch response.Kind {
	case page.NoticeQueued:
		return fmt.Sprintf("Queued for %s: %s", response.From, about)
	case page.NoticeDelivered:
		return fmt.Sprintf("Delivered to %s: %s", response.From, about)
	case page.NoticeRead:
		return fmt.Sprintf("Read by %s: %s", response.From, about)
	case page.NoticeFailed:
		return fmt.Sprintf("NOT delivered to %s: %s (%s)", response.From, about, response.Reason)
	case page.Replied:
		said := response.Body.Text
		if response.Choice != "" {
			said = response.Choice
		} else if response.Body.Binary() {
			said = fit.Quote(response.Body)
		}
		return fmt.Sprintf("%s replied: %s (to %s)", response.From, said, about)
	}
	return fmt.Sprintf("%s was %s", response.From, response.Kind)
}
