package record

import (
	"fmt"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// ResponseOf returns the response that a delivery carries, or nil for the page.
func ResponseOf(r *Record, index int) *page.Response {
	if n := r.Legs[r.Deliveries[index].Leg].Response; n > 0 {
		return &r.Responses[n-1]
	}
	return nil
}

func OffersChoices(r *Record, index int) bool {
	return ResponseOf(r, index) == nil && len(r.Message.Body.Choices) > 0 && !r.Message.NoReply
}

// toSender reports whether responses go back the way the message came.
func (r *Record) toSender() bool { return r.Message.RedirectTo == page.Return{} }

// DraftFor returns what a delivery is to say.
func DraftFor(r *Record, index int, l fit.Layout) fit.Draft {
	response := ResponseOf(r, index)
	switch {
	case response == nil:
		d := fit.DraftOf(&r.Message)
		d.FirstChoice = r.Deliveries[index].FirstChoice
		return d
	case response.Body.Binary() && len(response.Body.Data) <= l.MaxData && r.toSender():
		return fit.Draft{Body: response.Body}
	}
	return fit.Draft{Body: page.Body{Text: r.words(response), Choices: response.Body.Choices}}
}

// Outbounds returns the parts of a delivery that the next hop has yet to take.
// They share nothing with the record that a later change could touch.
func Outbounds(r *Record, index int, l fit.Layout) []page.Outbound {
	d := &r.Deliveries[index]
	body := DraftFor(r, index, l).Body
	next := page.Outbound{
		Address:           d.Address,
		Deadline:          r.Legs[d.Leg].Deadline,
		PossibleDuplicate: d.PossibleDuplicate,
		Deferrals:         d.Deferrals,
		ID:                r.ID,
		Message:           new(r.Message),
	}
	if response := ResponseOf(r, index); response != nil {
		next.Response, next.ToSender = new(*response), r.toSender()
	}
	var pages []page.Outbound
	for part := d.PartsSent; part < len(d.Parts); part++ {
		next.Token = Token(r, index, part)
		next.Body = page.Body{Text: d.Parts[part], Data: body.Data, DataType: body.DataType}
		if l.Replies == page.Relayed && part == len(d.Parts)-1 {
			next.Body.Choices = body.Choices
		}
		pages = append(pages, next)
	}
	return pages
}

// words tells a response to a person: who answered what, and to which page.
func (r *Record) words(response *page.Response) string {
	about := fit.Quote(r.Message.Body)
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

func ComposeForHost(r *Record, index int) {
	fitted, _ := directory.HostLayout().Fit(DraftFor(r, index, directory.HostLayout())) // a host takes whatever was accepted
	r.Deliveries[index].Parts = fitted.Parts
}
