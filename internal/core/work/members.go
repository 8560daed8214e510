package work

import (
	"context"
	"errors"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// membersAtOnce is how many members' rows share a transaction.
const membersAtOnce = 64

// EachMember edits the members of a large group, a few to a transaction.
func (r *Runner) EachMember(ctx context.Context, members []page.ID, edit func(*record.Editor)) error {
	for ids := range slices.Chunk(members, membersAtOnce) {
		err := r.Update(ctx, func(w *Tx) error {
			if err := w.Preload(ids); err != nil {
				return err
			}
			for _, id := range ids {
				if e, err := w.Edit(id); err == nil {
					edit(e)
				} else if !errors.Is(err, page.ErrNotFound) {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// SpreadCallOff takes a cancel or a clear from a head to its members. One that it
// misses acts on it when next touched, before it could be sent.
func (r *Runner) SpreadCallOff(ctx context.Context, members []page.ID) {
	if err := r.EachMember(ctx, members, (*record.Editor).Advance); err != nil {
		r.log.Warn("some of a group's pages will show as waiting until their turn, and are not sent", "cause", err)
	}
}

// Recount reads all of a head's members, to mend its tally.
func (w *Tx) Recount(head *record.Editor) error {
	ids := record.MemberIDs(head.Row)
	if err := w.Preload(ids); err != nil {
		return err
	}
	var members []*record.Editor
	for _, id := range ids {
		if e, err := w.Edit(id); err == nil && e.Head == head {
			members = append(members, e)
		} else if err != nil && !errors.Is(err, page.ErrNotFound) {
			return err
		}
	}
	head.Recount(members)
	return nil
}
