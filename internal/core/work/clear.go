package work

import (
	"cmp"
	"context"
	"errors"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// clearedAtOnce is how many pages with one key share a transaction.
const clearedAtOnce = 16

// Clear withdraws the pages that a message's sender gave its Key, and returns how
// many there were. If there are none, the message itself is kept to say so.
func (r *Runner) Clear(ctx context.Context, m page.Message) (int, error) {
	cleared, err := r.clearKey(ctx, &m)
	if err == nil && len(cleared) == 0 {
		err = r.Update(ctx, func(w *Tx) error {
			_, err := w.SetAside(m, page.Cancelled, "the sender cleared a key that no page of its own has")
			return err
		})
	}
	return len(cleared), err
}

func (r *Runner) clearKey(ctx context.Context, m *page.Message) (cleared []page.ID, err error) {
	for more := true; more; {
		var found, members []page.ID
		err := r.Update(ctx, func(w *Tx) (err error) {
			found, members, err = w.clearSome(m)
			return err
		})
		if err != nil {
			return cleared, err
		}
		r.SpreadCallOff(ctx, members)
		cleared, more = append(cleared, found...), len(found) == clearedAtOnce
	}
	return cleared, nil
}

func (w *Tx) clearSome(m *page.Message) (found, members []page.ID, err error) {
	if m.Key == "" {
		return nil, nil, nil
	}
	notes, err := w.Store.Notes(record.KeySpace, record.KeyPrefix(&m.Origin, m.Key), clearedAtOnce)
	if err != nil {
		return nil, nil, err
	}
	for _, note := range notes {
		id, _ := record.Listed(note.Key)
		found = append(found, id)
		switch e, err := w.Edit(id); {
		case errors.Is(err, page.ErrNotFound):
		case err != nil:
			return nil, nil, err
		case !e.Row.Cleared:
			e.Clear(cmp.Or(m.Origin.Sender, m.Origin.Account, "its sender"))
			members = append(members, record.MemberIDs(e.Row)...)
		}
		// The listing of a damaged record would otherwise stay for good.
		if err := w.Store.DeleteNote(note.Space, note.Key); err != nil {
			return nil, nil, err
		}
	}
	return found, members, nil
}
