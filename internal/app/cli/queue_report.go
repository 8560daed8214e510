package cli

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
)

func stamp(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.DateTime)
}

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

func listReport(messages []view.MessageSummary, limit int) *report {
	r := new(report)
	if len(messages) == 0 {
		r.line("No messages match.")
		return r
	}
	r.row("NUMBER", "RECEIVED (UTC)", "STATE", "FROM", "TO", "TEXT")
	for _, m := range messages {
		r.row(fmt.Sprint(m.ID), stamp(m.Received), standing(m), shorten(m.Sender, 24), shorten(m.Recipient, 24), shorten(body(m), 40))
	}
	if len(messages) == limit {
		r.line("For older ones, add --before %d.", messages[limit-1].ID)
	}
	return r
}

func messageReport(m view.MessageDetail) *report {
	r := new(report)
	r.line("Message %d: %s", m.ID, standing(m.MessageSummary))
	for _, field := range [][2]string{
		{"From", m.Sender}, {"Account", m.Account}, {"Input", m.Input}, {"Sender's id", m.Ref}, {"To", m.Recipient},
		{"Priority", m.Priority.String()}, {"Choices", strings.Join(m.Choices, " / ")}, {"Held until", stamp(m.NotBefore)},
		{"Answer", string(m.Answer)}, {"Answered by", m.AnsweredBy}, {"Answered at", stamp(m.AnsweredAt)},
	} {
		if field[1] != "" {
			r.row("  "+field[0], field[1])
		}
	}
	if m.Escalation != nil {
		r.row("  Escalates", "to "+m.Escalation.To+" at "+stamp(m.Escalation.At))
	}
	r.quote("  ", body(m.MessageSummary))
	for _, d := range m.Deliveries {
		r.delivery(d)
	}
	r.line("")
	r.line("Timeline (UTC)")
	for _, e := range m.Timeline {
		text := joinSome(": ", e.Device, e.Text, e.Detail)
		if e.Quote != "" {
			text = joinSome(" ", text, fmt.Sprintf("%q", e.Quote))
		}
		if e.Again > 0 {
			text += fmt.Sprintf(" (%s, last at %s)", count(e.Again+1, "time"), stamp(e.Until))
		}
		r.row("  "+stamp(e.At), string(e.Kind), text)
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
