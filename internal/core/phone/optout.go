package phone

import (
	"errors"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// optOutSpace holds a note for each phone that has sent STOP, with the time that it did.
const optOutSpace = "opt-out"

func optedOut(v storage.View, address string) (bool, error) {
	_, err := v.Note(optOutSpace, strings.ToLower(address))
	if errors.Is(err, page.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

// SetOptOut stops or resumes pages to a phone, tells it so, and reports whether that is news.
func SetOptOut(w *work.Tx, device page.Device, out bool) (changed bool, err error) {
	if was, err := optedOut(w.Store, device.Address); err != nil || was == out {
		return false, err
	}
	if !out {
		return true, errors.Join(Lift(w.Store, device.Address), Tell(w, device, "You will get pages again."))
	}
	note := page.Note{Space: optOutSpace, Key: strings.ToLower(device.Address), Value: w.Now.AppendFormat(nil, time.RFC3339)}
	return true, errors.Join(w.Store.SetNote(note), Tell(w, device, "You will get no more pages. Send START to get them again."))
}

// Lift lets pages go to a phone again. The error is ErrNotFound if it had not opted out.
func Lift(tx storage.Tx, address string) error {
	key := strings.ToLower(setting.PlainNumber(page.Storable(address)))
	if _, err := tx.Note(optOutSpace, key); err != nil {
		return err
	}
	return tx.DeleteNote(optOutSpace, key)
}

// An OptOut is a phone that gets no pages. Since is zero if an earlier release recorded it.
type OptOut struct {
	Address string
	Since   time.Time
}

// OptOuts lists the first of those whose number starts with a prefix.
func OptOuts(v storage.View, prefix string, limit int) ([]OptOut, error) {
	notes, err := v.Notes(optOutSpace, prefix, limit)
	optOuts := make([]OptOut, len(notes))
	for i, note := range notes {
		since, _ := time.Parse(time.RFC3339, string(note.Value))
		optOuts[i] = OptOut{Address: note.Key, Since: since}
	}
	return optOuts, err
}
