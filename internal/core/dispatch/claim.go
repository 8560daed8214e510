package dispatch

import (
	"errors"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/phone"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// claim takes as many deliveries as each link has room for, the most urgent link first.
func (s *sender) claim(b *batch, r *round) error {
	backlogs, err := b.tx.Store.Backlogs()
	if err != nil || len(backlogs) == 0 {
		return err
	}
	paused, err := work.PausedLinks(b.tx.Store)
	if err != nil {
		return err
	}
	s.dispatcher.health.sortForClaiming(backlogs)
	c := claimer{dispatcher: s.dispatcher, batch: b, tx: b.tx, round: r, phones: phone.NewOfferer(b.tx)}
	for _, backlog := range backlogs {
		if !b.hasRoom() {
			break
		}
		ours, err := isOurs(b.tx, backlog.Link, paused[backlog.Link], s.upkeep.links.driving(backlog.Link))
		if err == nil && ours {
			err = c.claimFor(backlog.Link)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// isOurs reports whether this node is to take from a queue: to send, or to reroute
// what waits for a link that no node has.
func isOurs(w *work.Tx, name string, paused, driving bool) (bool, error) {
	switch {
	case w.Directory.HasQueue(name):
		return !paused && (driving || directory.IsHost(name)), nil
	case directory.IsAdHocHost(name):
		return true, nil
	}
	elsewhere, err := knownElsewhere(w, name)
	return !elsewhere, err
}

// A claimer does one transaction's claiming.
type claimer struct {
	dispatcher *Dispatcher
	batch      *batch
	tx         *work.Tx
	round      *round
	phones     *phone.Offerer
}

func (c *claimer) claimFor(link string) error {
	room := c.dispatcher.health.room(link, c.tx.Directory.Window(link)-c.unsettled(link))
	if !room.retryAt.IsZero() {
		c.round.wakeIn(time.Until(room.retryAt))
	}
	unclaimed, err := c.measureQueue(link)
	if err != nil || room.pages == 0 {
		return err
	}
	slots, err := c.choose(link, room)
	if err == nil {
		err = c.preload(link, slots)
	}
	for _, slot := range slots {
		if err != nil || !c.batch.admit(slot.Message) {
			break
		}
		var a *attempt
		if a, err = c.claim(slot, room); a != nil {
			a.last, c.round.claimed = unclaimed == len(slots), append(c.round.claimed, a)
		} else {
			c.round.wakeIn(0) // its place is free for the next
		}
	}
	return err
}

// unsettled counts a link's finished attempts that a full batch has left for the
// next. They keep their place in its window, since a crash would repeat them too.
func (c *claimer) unsettled(link string) (count int) {
	for _, a := range c.round.unsettled {
		if suspect, _ := c.dispatcher.quarantine.status(a.slot.Message); a.link.Name == link && !suspect {
			count++
		}
	}
	return count
}

// choose returns the deliveries that are to leave next.
func (c *claimer) choose(link string, room room) (slots []record.Slot, err error) {
	q := &c.dispatcher.quarantine
	if room.standIn {
		slots, err = c.standIn(link, room)
	} else {
		slots, err = c.tx.Store.Ready(link, min(room.pages, batchRows+1)+q.count())
	}
	slots = slices.DeleteFunc(slots, func(slot record.Slot) bool {
		_, barred := q.status(slot.Message)
		return barred
	})
	return slots[:min(len(slots), room.pages)], err
}

func (c *claimer) preload(link string, slots []record.Slot) error {
	if c.dispatcher.store.Serial() || len(slots) == 0 || c.batch.alone {
		return nil
	}
	if err := c.batch.preload(work.RowsOf(slots)); err != nil {
		return err
	}
	// Reading ahead for one address stands for the link: it can only save round trips.
	if e, err := c.tx.Edit(slots[0].Message); err == nil && !directory.IsHost(link) {
		if l, _ := c.tx.Directory.Layout(e.Delivery(slots[0].Delivery).Device); l.Replies == page.ByAddress {
			return c.phones.Preload(slots)
		}
	}
	return nil
}

// claim marks a delivery as being sent by this node. It returns nil if the
// delivery turns out to be over, or not to be sendable.
func (c *claimer) claim(slot record.Slot, room room) (*attempt, error) {
	e, err := c.batch.edit(slot.Message)
	if e == nil || !e.Claimable(slot.Delivery) {
		return nil, err
	}
	w, index := c.tx, slot.Delivery
	if shared, err := w.Share(e, index); shared || err != nil {
		return nil, err
	}
	link, l, err := c.prepare(e, index)
	if refusal, ok := errors.AsType[*page.Refusal](err); ok {
		e.Refuse(index, refusal)
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	a := &attempt{
		slot: slot, link: link, claimedAt: w.Now, standIn: room.standIn, returned: make(chan struct{}),
		pages: e.Outbound(index, e.Delivery(index).Parts, l), left: e.LegOf(index).Deadline.Sub(w.Now),
	}
	if room.probe && e.HasFallback(index) {
		a.graceUntil = time.Now().Add(w.Directory.Config().FailoverAfter)
	}
	a.outcome = record.Outcome{Node: w.Node, Number: e.Claim(index, w.Node), AckIsDelivery: link.AckIsDelivery}
	return a, nil
}
