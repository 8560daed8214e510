package bridge

import (
	"context"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// The operator's actions take a name for whoever asks, which goes on the
// timeline and in the log. Their error is ErrNotFound, a *Refusal if there is
// nothing to act on, or trouble with the store.

// act applies an action to a message's head, and returns its members.
func (b *Bridge) act(ctx context.Context, id ID, what string, action func(*record.Editor) *Refusal) (members []ID, err error) {
	err = b.work.Update(ctx, func(w *work.Tx) error {
		e, err := w.EditMessage(id)
		if err != nil {
			return err
		}
		e.Log(Event{Kind: EventOperator, Text: what})
		if refusal := action(e); refusal != nil {
			return refusal
		}
		members = record.MemberIDs(e.Row)
		return nil
	})
	return members, err
}

// Retry starts afresh, by today's routes, whatever part of a message has failed,
// expired or been cancelled, with its escalation. What is still waiting is tried at once.
func (b *Bridge) Retry(ctx context.Context, id ID, who string) error {
	var found record.Retried
	head, err := storage.Read(ctx, b.store, func(v View) (*Record, error) { return v.Record(id) })
	if err == nil {
		err = b.work.EachMember(ctx, record.MemberIDs(head), func(e *record.Editor) { e.Retry(&found) })
	}
	if err != nil {
		return err
	}
	_, err = b.act(ctx, id, "retried by "+who, func(e *record.Editor) *Refusal {
		if e.Retry(&found); !found.Any {
			return page.Refuse(Unsupported, "message %d has nothing that failed or is waiting", id)
		}
		return nil
	})
	for _, link := range found.Links {
		b.dispatcher.Rouse(link)
	}
	b.dispatcher.Wake()
	return err
}

// Cancel calls off what has not yet been sent of a page, with its failover and
// escalation, and tells the sender. If only responses wait, it cancels those.
func (b *Bridge) Cancel(ctx context.Context, id ID, who string) error {
	var ofPage bool
	members, err := b.act(ctx, id, "cancelled by "+who, func(e *record.Editor) *Refusal {
		if !e.Row.Cancellable() {
			return page.Refuse(Unsupported, "message %d has nothing waiting", id)
		}
		if ofPage = e.Cancel(who); !ofPage {
			e.CancelResponses()
		}
		return nil
	})
	switch {
	case err != nil:
		return err
	case ofPage:
		b.work.SpreadCallOff(ctx, members)
		return nil
	}
	return b.work.EachMember(ctx, members, (*record.Editor).CancelResponses)
}

// Acknowledge takes an alarm that is awaited or unanswered, and so stops its
// escalation. Deliveries under way go on.
func (b *Bridge) Acknowledge(ctx context.Context, id ID, who string) error {
	_, err := b.act(ctx, id, "acknowledged by "+who, func(e *record.Editor) *Refusal {
		if !e.Acknowledge(who) {
			return page.Refuse(Unsupported, "message %d is not escalating, and is no unanswered alarm", id)
		}
		return nil
	})
	return err
}

// Pause stops or resumes sending on a link, on all nodes and across restarts.
// Its pages wait, and fail over and expire as if it were down.
func (b *Bridge) Pause(ctx context.Context, link string, paused bool, who string) error {
	link = strings.ToLower(link)
	if !b.work.Directory().HasQueue(link) {
		return page.Refuse(Unsupported, "there is no link %q", link)
	}
	action := "link resumed"
	if paused {
		action = "link paused"
	}
	err := b.work.Update(ctx, func(w *work.Tx) error { return w.Pause(link, paused) })
	if err == nil {
		b.log.Info(action, "link", link, "by", who)
		b.dispatcher.SetPaused(link, paused)
	}
	return err
}
