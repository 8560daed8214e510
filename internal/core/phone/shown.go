package phone

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/answer"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// lookBack is how many of the things that a phone was shown are read to place its
// words, and again how many with choices. A number finds its page however old.
const lookBack = 32

// A History reads what one phone was shown.
type History struct {
	Tx      *work.Tx
	Address string
	// JustSent reports whether a link has taken a delivery that is still to be settled.
	JustSent func(record.Slot) bool
	// Waited is how long ago the text that is being read came from the phone.
	Waited time.Duration
}

// left reports whether a delivery may have left the bridge.
func left(d *record.Delivery) bool {
	return !d.SentAt.IsZero() || page.Progress(d.State) > 0 || record.Doubtful(d)
}

// reached reports whether, for all that is known, the device has it.
func reached(d *record.Delivery) bool { return left(d) && d.State != page.Failed }

// Describe returns a delivery as a reply is read against it.
func Describe(w *work.Tx, e *record.Editor, index int) *answer.Shown {
	d, leg, m := e.Delivery(index), e.LegOf(index), e.Message()
	s := &answer.Shown{Slot: record.Slot{Message: e.Row.ID, Delivery: index}}
	if e.Row.Aside || leg.Response != 0 {
		return s
	}
	s.Message, s.Text, s.Choices, s.Parts = e.Head.Row.ID, m.Body.Text, m.Body.Choices, d.Parts
	s.Who, s.FirstChoice, s.AcceptNumber = leg.Name+" "+d.Address, d.FirstChoice, d.AcceptNumber
	s.Sent, s.Fresh = !d.SentAt.IsZero(), w.Now.Sub(shownAt(d, w.Now)) < w.Directory.Config().ExpireAfter
	s.NoReply, s.Answered, s.Refused = m.NoReply, leg.Answered, leg.Refused
	s.Alarm, s.AlarmOpen = e.Head.Row.Alarm != nil || e.Head.Row.Next != nil, record.IsOpen(e.Head.Row.Alarm)
	return s
}

// shownAt is the latest time at which a delivery can have left.
func shownAt(d *record.Delivery, now time.Time) time.Time {
	if d.State == page.Queued {
		return now
	}
	return cmp.Or(d.SentAt, d.OfferedAt, now)
}

func (h History) find(key string, limit int) ([]record.Slot, error) {
	return h.Tx.Store.Find(record.AnyPhoneLink, key, h.Tx.Now.Add(-remembered(h.Tx)), limit)
}

// edit returns nil for a delivery that has been erased.
func (h History) edit(slot record.Slot) (*record.Editor, error) {
	e, err := h.Tx.Edit(slot.Message)
	if errors.Is(err, page.ErrNotFound) || err == nil && slot.Delivery >= len(e.Row.Deliveries) {
		return nil, nil
	}
	return e, err
}

// Numbered returns the page that holds one of the phone's numbers, or nil. One that
// was reported as failed keeps its numbers, since the report may be wrong.
func (h History) Numbered(number int) (*answer.Shown, error) {
	if err := errors.Join(adoptPagesTo(h.Tx, h.Address), h.Tx.Flush()); err != nil {
		return nil, err
	}
	slots, err := h.find(record.NumberKey(h.Address, number), 1)
	if err != nil || len(slots) == 0 {
		return nil, err
	}
	e, err := h.edit(slots[0])
	if e == nil {
		return nil, err
	}
	// While its first try is with the next hop, the number is about something else.
	d := *e.Delivery(slots[0].Delivery)
	if d.Node = 0; !left(&d) && d.Asked == 0 && !h.JustSent(slots[0]) {
		return nil, nil
	}
	return Describe(h.Tx, e, slots[0].Delivery), nil
}

// A dated is a Shown with its place in time.
type dated struct {
	shown *answer.Shown
	at    time.Time
}

// Recent returns what the phone was shown, the last first. It reports whether a
// page that is not among them may still be open.
func (h History) Recent() (recent []*answer.Shown, incomplete bool, err error) {
	w := h.Tx
	slots, err := h.find(record.ShownKey(h.Address), lookBack)
	if err != nil {
		return nil, false, err
	}
	more := len(slots) == lookBack
	if more {
		older, err := h.find(record.ChoicesKey(h.Address), lookBack)
		if err != nil {
			return nil, false, err
		}
		slots = append(slots, slices.DeleteFunc(older, func(s record.Slot) bool { return slices.Contains(slots, s) })...)
	}
	if err := w.Preload(work.RowsOf(slots)); err != nil {
		return nil, false, err
	}
	m, err := recall(w, h.Address)
	if err != nil {
		return nil, false, err
	}
	all, lastOpen := []dated{{new(answer.Shown), m.Erased}}, m.ErasedOpen
	for i, slot := range slots {
		e, err := h.edit(slot)
		if err != nil {
			return nil, false, err
		} else if e == nil {
			continue
		}
		if more && i == lookBack-1 {
			lastOpen = later(lastOpen, e.Delivery(slot.Delivery).OfferedAt)
		}
		if shown, err := h.describe(e, slot); err != nil {
			return nil, false, err
		} else if shown != nil {
			all = append(all, dated{shown, shownAt(e.Delivery(slot.Delivery), w.Now)})
		}
	}
	slices.SortStableFunc(all, func(a, b dated) int { return b.at.Compare(a.at) })
	for _, d := range all {
		recent = append(recent, d.shown)
	}
	return recent, w.Now.Sub(lastOpen) < w.Directory.Config().ExpireAfter, nil
}

// describe returns nil for what has not reached the phone. A question counts as its alarm.
func (h History) describe(e *record.Editor, slot record.Slot) (*answer.Shown, error) {
	d := e.Delivery(slot.Delivery)
	sent := !d.SentAt.IsZero() || h.JustSent(slot)
	if h.Waited > 0 && h.Tx.Now.Sub(shownAt(d, h.Tx.Now)) < h.Waited {
		sent = false // the text is older
	}
	if !reached(d) || e.Row.About != nil && !sent {
		return nil, nil
	}
	if about := e.Row.About; about != nil {
		if alarm, err := h.edit(*about); err != nil {
			return nil, err
		} else if alarm != nil {
			e, slot = alarm, *about
		}
	}
	shown := Describe(h.Tx, e, slot.Delivery)
	shown.Sent = sent
	return shown, nil
}
