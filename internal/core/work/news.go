package work

import (
	"context"
	"log/slog"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// announce logs an event, without anything that a person wrote.
func (r *Runner) announce(ctx context.Context, n *news) {
	level := slog.LevelInfo
	if n.Kind == record.EventRetry || n.Kind == record.EventKind(page.Failed) || n.Kind == record.EventKind(page.Expired) ||
		n.Observation.Answer == record.Unanswered {
		level = slog.LevelWarn
	}
	if !r.log.Enabled(ctx, level) {
		return
	}
	line := slog.NewRecord(time.Now(), level, string(n.Kind), 0) // the logger would walk the stack
	line.AddAttrs(slog.Int64("message", int64(n.message)))
	if n.Kind == record.EventAccepted {
		line.AddAttrs(slog.String("input", n.Observation.Input), slog.String("sender", n.sender), slog.String("recipient", n.address))
	}
	if n.Delivery > 0 {
		line.AddAttrs(slog.String("link", n.Observation.Link), slog.String("address", n.address))
	}
	if n.Text != "" {
		line.AddAttrs(slog.String("note", n.Text))
	}
	if n.Detail != "" {
		line.AddAttrs(slog.String("cause", n.Detail))
	}
	_ = r.log.Handler().Handle(ctx, line) // a broken log must not stop pages
}

// An Observation is an event as metrics need it, with nothing that a person wrote.
type Observation struct {
	Kind record.EventKind
	// Input is where the message came in. Link is set if the event is about a
	// delivery, and Response if that delivery is not of the page itself.
	Input, Link string
	Response    bool
	// Age is the time since the delivery's leg arrived.
	Age time.Duration
	// Answer is an alarm's new one, in an EventAnswer.
	Answer record.Answer
}

// news is an event with what the log and the metrics need of its record.
type news struct {
	record.Event
	Observation     Observation
	message         page.ID
	sender, address string
}

func newsOf(e *record.Editor, event record.Event) news {
	m := e.Message()
	n := news{Event: event, message: e.Head.Row.ID, sender: m.Origin.Sender, address: m.Recipient}
	n.Observation = Observation{Kind: event.Kind, Input: m.Origin.Input}
	if event.Kind == record.EventAnswer {
		n.Observation.Answer = e.Row.Alarm.Answer
	}
	if event.Delivery > 0 {
		d, leg, o := e.Delivery(event.Delivery-1), e.LegOf(event.Delivery-1), &n.Observation
		n.address, o.Link, o.Response, o.Age = d.Address, d.Link, leg.Response != 0, event.At.Sub(leg.Arrival)
	}
	return n
}
