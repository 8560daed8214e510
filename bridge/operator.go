package bridge

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// The operator's actions take a name for whoever asks, which goes on the
// timeline and in the log. Their error is ErrNotFound, a *Refusal if there is
// nothing to act on, or trouble with the store.

// act applies an action to a record, if it finds something to do.
func (b *Bridge) act(ctx context.Context, id ID, what string, action func(*work.Tx, *Record) *Refusal) error {
	return b.work.Update(ctx, func(w *work.Tx) error {
		r, err := w.Store.Record(id)
		if err != nil {
			return err
		}
		record.Log(r, Event{At: w.Now, Kind: EventOperator, Text: what})
		if refusal := action(w, r); refusal != nil {
			return refusal
		}
		return w.Save(r)
	})
}

// Retry starts afresh, by today's routes, whatever part of a message has failed,
// expired or been cancelled. What is still waiting is tried at once.
func (b *Bridge) Retry(ctx context.Context, id ID, who string) error {
	return b.act(ctx, id, "retried by "+who, func(w *work.Tx, r *Record) *Refusal {
		wave, found := len(r.Legs), false
		for i, leg := range slices.Clone(r.Legs) {
			if !record.LegRetriable(leg) {
				continue
			}
			r.Legs[i].Retried, found = true, true
			if devices := record.DevicesNow(w.Directory, leg); devices != nil {
				leg.Devices = devices
			}
			record.AddLeg(r, Leg{Target: leg.Target, Response: leg.Response, Wave: wave, Arrival: w.Now, Deadline: w.Now.Add(w.Directory.Config().ExpireAfter)})
		}
		for i := range r.Deliveries {
			if d := &r.Deliveries[i]; d.State == Queued {
				d.RetryAt, found = time.Time{}, true
				b.dispatcher.Rouse(d.Link)
			}
		}
		if !found {
			return page.Refuse(Unsupported, "message %d has nothing that failed or is waiting", id)
		}
		return nil
	})
}

// Cancel calls off what has not yet been sent of a page, with its failover and
// escalation, and tells the sender. If only responses wait, it cancels those.
func (b *Bridge) Cancel(ctx context.Context, id ID, who string) error {
	return b.act(ctx, id, "cancelled by "+who, func(_ *work.Tx, r *Record) *Refusal {
		if !r.Cancellable() {
			return page.Refuse(Unsupported, "message %d has nothing waiting", id)
		}
		ofPage := r.Escalating() || slices.ContainsFunc(r.Legs, func(leg Leg) bool { return leg.Response == 0 && leg.State == Queued })
		for i := range r.Legs {
			if leg := &r.Legs[i]; (leg.Response == 0) == ofPage {
				leg.CalledOff = true
			}
		}
		if ofPage {
			r.Next = nil
		}
		return nil
	})
}

// Acknowledge stops a page's escalation. Deliveries under way go on.
func (b *Bridge) Acknowledge(ctx context.Context, id ID, who string) error {
	return b.act(ctx, id, "acknowledged by "+who+": the escalation stops", func(_ *work.Tx, r *Record) *Refusal {
		if !r.Escalating() {
			return page.Refuse(Unsupported, "message %d is not escalating", id)
		}
		r.Next = nil
		return nil
	})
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
		b.dispatcher.Rouse(link)
		b.dispatcher.Wake()
	}
	return err
}
