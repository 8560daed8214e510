package work

import (
	"errors"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// A device that several members of a large group share is paged once. Their deliveries
// wait in one line, and the first to leave leads. Each of the others copies its state
// when its own turn comes, and again whenever a receipt or a reply changes that.

// formerLeaders is how many earlier tries at the device are looked at. To miss one
// can only page the device again.
const formerLeaders = 16

// Share reports whether another member's delivery stands for one that is about to be
// claimed. If none does, this one leads.
func (w *Tx) Share(e *record.Editor, index int) (shared bool, err error) {
	if !e.MayShare(index) {
		return false, nil
	}
	d := e.Delivery(index)
	leaders, err := w.Store.Find(d.Link, record.LeadersKey(e.Row.Member, d.Address), time.Unix(0, 0), formerLeaders)
	if err != nil {
		return false, err
	}
	for _, slot := range leaders {
		switch other, err := w.Edit(slot.Message); {
		case errors.Is(err, page.ErrNotFound):
		case err != nil:
			return false, err
		case other != e && e.Heed(index, other, slot):
			return true, nil
		}
	}
	e.Lead(index)
	return false, nil
}

// updateFollowers may touch a whole group, since the fact is about all who share the device.
func (w *Tx) updateFollowers() error {
	for n := 0; n < len(w.open); n++ {
		leader := w.open[n].editor
		for leader != nil && len(leader.Led) > 0 {
			index := leader.Led[0]
			leader.Led = leader.Led[1:]
			key := record.FollowersKey(record.Slot{Message: leader.Row.ID, Delivery: index})
			slots, err := w.Store.Find(leader.Delivery(index).Link, key, time.Unix(0, 0), 2*directory.MaxMembers)
			if err == nil {
				err = w.Preload(RowsOf(slots))
			}
			for _, slot := range slots {
				if e, editErr := w.Edit(slot.Message); editErr == nil {
					e.Follow(slot.Delivery, leader, index)
				} else if !errors.Is(editErr, page.ErrNotFound) {
					err = editErr
				}
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
