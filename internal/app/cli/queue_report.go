package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

func shorten(text string, most int) string {
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return text
}

// joinSome joins the pieces that are not empty.
func joinSome(separator string, pieces ...string) string {
	return strings.Join(slices.DeleteFunc(pieces, func(piece string) bool { return piece == "" }), separator)
}

// standing is a message's state, with what the state alone would hide.
func standing(m view.MessageSummary) string {
	words := []string{string(m.State)}
	if m.Unreached > 0 && !m.State.Lost() {
		words = append(words, fmt.Sprint(m.Unreached, " unreached"))
	}
	if m.Replies > 0 {
		words = append(words, "replied")
	}
	if m.Escalating {
		words = append(words, "escalating")
	}
	if m.Answer != "" {
		words = append(words, string(m.Answer))
	}
	return strings.Join(words, ", ")
}

func body(m view.MessageSummary) string {
	if m.Bytes > 0 {
		return "(" + count(m.Bytes, "byte") + ")"
	}
	return m.Text
}

func messageReport(m view.MessageDetail, c clock) *report {
	r := new(report)
	r.line("Message %d: %s", m.ID, standing(m.MessageSummary))
	for _, field := range [][2]string{
		{"From", m.Sender}, {"Account", m.Account}, {"Input", m.Input}, {"Sender's id", m.Ref}, {"To", m.Recipient},
		{"Priority", m.Priority.String()}, {"Choices", strings.Join(m.Choices, " / ")}, {"Number to call", m.DialBack}, {"Held until", c.stamp(m.NotBefore)},
		{"Answer", string(m.Answer)}, {"Answered by", m.AnsweredBy}, {"Answered at", c.stamp(m.AnsweredAt)},
	} {
		if field[1] != "" {
			r.row("  "+field[0], field[1])
		}
	}
	if m.Escalation != nil {
		r.row("  Escalates", "to "+m.Escalation.To+" at "+c.stamp(m.Escalation.At))
	}
	r.quote("  ", body(m.MessageSummary))
	for _, d := range m.Deliveries {
		r.delivery(d)
	}
	r.line("")
	r.row(c.heading("Timeline"))
	for _, e := range m.Timeline {
		text := joinSome(": ", e.Device, e.Text, e.Detail)
		if e.Quote != "" {
			text = joinSome(" ", text, fmt.Sprintf("%q", e.Quote))
		}
		if e.Again > 0 {
			text += fmt.Sprintf(" (%s, last at %s)", count(e.Again+1, "time"), c.stamp(e.Until))
		}
		r.row("  "+c.stamp(e.At), string(e.Kind), text)
	}
	return r
}

func (r *report) delivery(d view.Delivery) {
	what, notes := "Page", []string{string(d.State), d.Reason, count(d.Attempts, "attempt")}
	if d.Response == bridge.Replied {
		what = "Reply"
	} else if d.Response != "" {
		what = "Notice (" + string(d.Response) + ")"
	}
	if d.PartsSent > 0 && d.PartsSent < len(d.Parts) {
		notes = append(notes, fmt.Sprintf("%d of %d parts sent", d.PartsSent, len(d.Parts)))
	}
	if d.PossibleDuplicate {
		notes = append(notes, "may have arrived twice")
	}
	r.line("")
	r.line("%s to %s by %s:%s: %s", what, d.Target, d.Link, d.Address, joinSome(", ", notes...))
	for _, part := range d.Parts {
		r.quote("  ", part)
	}
}
