package phone

import (
	"errors"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// optOutSpace holds a note for each device that has sent STOP.
const optOutSpace = "opt-out"

// anyOptOuts spares a turn a look-up for each page while no phone has opted out.
func anyOptOuts(w *work.Tx) (bool, error) {
	if w.OptOuts == nil {
		notes, err := w.Store.Notes(optOutSpace, "", 1)
		if err != nil {
			return false, err
		}
		w.OptOuts = new(len(notes) > 0)
	}
	return *w.OptOuts, nil
}

func checkOptOut(w *work.Tx, device page.Device) error {
	if some, err := anyOptOuts(w); !some {
		return err
	}
	_, err := w.Store.Note(optOutSpace, strings.ToLower(device.Address))
	switch {
	case err == nil:
		return page.Refuse(page.OptedOut, "%s has sent STOP, and gets no pages until it sends START", device.Address)
	case errors.Is(err, page.ErrNotFound):
		return nil
	}
	return err
}

// OptOutOrIn acts on STOP and START. Carriers also know CANCEL, END and QUIT,
// but a nurse may well mean those as answers to a page.
func OptOutOrIn(w *work.Tx, device page.Device, text string) (handled bool, err error) {
	word, key := PlainWords(text), strings.ToLower(device.Address)
	stop := slices.Contains([]string{"stop", "stopall", "unsubscribe"}, word)
	if !stop && word != "start" && word != "unstop" {
		return false, nil
	}
	err = checkOptOut(w, device)
	_, stopped := errors.AsType[*page.Refusal](err)
	switch {
	case err != nil && !stopped:
		return false, err
	case stop == stopped:
		return stop, nil // START from a phone that never stopped is an ordinary text
	case stop:
		return true, errors.Join(w.Store.SetNote(page.Note{Space: optOutSpace, Key: key}), Tell(w, device, "You will get no more pages. Send START to get them again."))
	}
	return true, errors.Join(w.Store.DeleteNote(optOutSpace, key), Tell(w, device, "You will get pages again."))
}

func PlainWords(text string) string {
	return strings.ToLower(strings.TrimRight(fit.Tidy(text, false), ".! "))
}
