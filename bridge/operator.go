package bridge

import (
	"context"
	"slices"
	"strings"
	"time"
)

// The operator's actions take a name for whoever asks, which goes on the
// timeline and in the log. Their error is ErrNotFound, a *Refusal if there is
// nothing to act on, or trouble with the store.

// act applies an action to a record, if it finds something to do.
func (b *Bridge) act(ctx context.Context, id ID, what string, action func(*work, *Record) *Refusal) error {
	return b.update(ctx, func(w *work) error {
		r, err := w.Record(id)
		if err != nil {
			return err
		}
		r.log(Event{At: w.now, Kind: EventOperator, Text: what})
		if refusal := action(w, r); refusal != nil {
			return refusal
		}
		return w.save(r)
	})
}

// Retry starts afresh, by today's routes, whatever part of a message has failed,
// expired or been cancelled. What is still waiting is tried at once.
func (b *Bridge) Retry(ctx context.Context, id ID, who string) error {
	return b.act(ctx, id, "retried by "+who, func(w *work, r *Record) *Refusal {
		wave, found := len(r.Legs), false
		for i, leg := range slices.Clone(r.Legs) {
			if !leg.retriable() {
				continue
			}
			r.Legs[i].Retried, found = true, true
			if devices := w.devicesNow(leg); devices != nil {
				leg.Devices = devices
			}
			r.addLeg(Leg{Target: leg.Target, Response: leg.Response, Wave: wave, Arrival: w.now, Deadline: w.now.Add(w.config.ExpireAfter)})
		}
		for i := range r.Deliveries {
			if d := &r.Deliveries[i]; d.State == Queued {
				d.RetryAt, found = time.Time{}, true
				b.lanes.rouse(d.Link)
			}
		}
		if !found {
			return refuse(Unsupported, "message %d has nothing that failed or is waiting", id)
		}
		return nil
	})
}

func (leg Leg) retriable() bool { return leg.State.Lost() && !leg.Retried && len(leg.Devices) > 0 }

// Retriable reports whether Retry would find something to do.
func (r *Record) Retriable() bool {
	return slices.ContainsFunc(r.Legs, Leg.retriable) || slices.ContainsFunc(r.Deliveries, func(d Delivery) bool { return d.State == Queued })
}

// devicesNow returns the devices that a page's leg would be given today, or nil.
func (d *Directory) devicesNow(leg Leg) []Device {
	if leg.Response != 0 || leg.Redirected || isHost(leg.Devices[0].Link) {
		return nil
	}
	if targets, _ := d.resolve(leg.Name, pass{trusted: true}); len(targets) == 1 {
		return targets[0].Devices
	}
	return nil
}

// Cancel calls off what has not yet been sent of a page, with its failover and
// escalation, and tells the sender. If only responses wait, it cancels those.
func (b *Bridge) Cancel(ctx context.Context, id ID, who string) error {
	return b.act(ctx, id, "cancelled by "+who, func(_ *work, r *Record) *Refusal {
		if !r.Cancellable() {
			return refuse(Unsupported, "message %d has nothing waiting", id)
		}
		page := r.Escalating() || slices.ContainsFunc(r.Legs, func(leg Leg) bool { return leg.Response == 0 && leg.State == Queued })
		for i := range r.Legs {
			if leg := &r.Legs[i]; (leg.Response == 0) == page {
				leg.CalledOff = true
			}
		}
		if page {
			r.Next = nil
		}
		return nil
	})
}

// Cancellable reports whether Cancel would find something to do.
func (r *Record) Cancellable() bool {
	return r.Escalating() || slices.ContainsFunc(r.Legs, func(leg Leg) bool { return leg.State == Queued })
}

// Acknowledge stops a page's escalation. Deliveries under way go on.
func (b *Bridge) Acknowledge(ctx context.Context, id ID, who string) error {
	return b.act(ctx, id, "acknowledged by "+who+": the escalation stops", func(_ *work, r *Record) *Refusal {
		if !r.Escalating() {
			return refuse(Unsupported, "message %d is not escalating", id)
		}
		r.Next = nil
		return nil
	})
}

// pausedSpace holds a note for each paused link.
const pausedSpace = "paused"

// Pause stops or resumes sending on a link, on all nodes and across restarts.
// Its pages wait, and fail over and expire as if it were down.
func (b *Bridge) Pause(ctx context.Context, link string, paused bool, who string) error {
	link = strings.ToLower(link)
	if !b.Directory().exists(link) {
		return refuse(Unsupported, "there is no link %q", link)
	}
	action := "link resumed"
	err := b.store.Update(ctx, func(tx Tx) error {
		if paused {
			action = "link paused"
			return tx.SetNote(Note{Space: pausedSpace, Key: link})
		}
		return tx.DeleteNote(pausedSpace, link)
	})
	if err == nil {
		b.log.Info(action, "link", link, "by", who)
		b.lanes.rouse(link)
		b.nudge()
	}
	return err
}

func pausedLinks(v View) (map[string]bool, error) {
	const most = 100_000
	notes, err := v.Notes(pausedSpace, "", most)
	paused := make(map[string]bool, len(notes))
	for _, note := range notes {
		paused[note.Key] = true
	}
	return paused, err
}

// Reload puts another directory in force. It must hold the same Links, since
// those are running. Pages already accepted keep their devices.
func (b *Bridge) Reload(directory *Directory) {
	directory.inheritLogins(b.Directory())
	b.directory.Store(directory)
	b.nudge()
}
