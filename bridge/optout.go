package bridge

import (
	"errors"
	"slices"
	"strings"
)

// optOutSpace holds a note for each device that has sent STOP.
const optOutSpace = "opt-out"

// anyOptOuts spares a turn a look-up for each page while no phone has opted out.
func (w *work) anyOptOuts() (bool, error) {
	if w.optOuts == nil {
		notes, err := w.Notes(optOutSpace, "", 1)
		if err != nil {
			return false, err
		}
		w.optOuts = new(len(notes) > 0)
	}
	return *w.optOuts, nil
}

func (w *work) checkOptOut(device Device) error {
	if some, err := w.anyOptOuts(); !some {
		return err
	}
	_, err := w.Note(optOutSpace, strings.ToLower(device.Address))
	switch {
	case err == nil:
		return refuse(OptedOut, "%s has sent STOP, and gets no pages until it sends START", device.Address)
	case errors.Is(err, ErrNotFound):
		return nil
	}
	return err
}

// optOutOrIn acts on STOP and START. Carriers also know CANCEL, END and QUIT,
// but a nurse may well mean those as answers to a page.
func (w *work) optOutOrIn(device Device, text string) (handled bool, err error) {
	word, key := plainWords(text), strings.ToLower(device.Address)
	stop := slices.Contains([]string{"stop", "stopall", "unsubscribe"}, word)
	if !stop && word != "start" && word != "unstop" {
		return false, nil
	}
	err = w.checkOptOut(device)
	_, stopped := errors.AsType[*Refusal](err)
	switch {
	case err != nil && !stopped:
		return false, err
	case stop == stopped:
		return stop, nil // START from a phone that never stopped is an ordinary text
	case stop:
		return true, errors.Join(w.SetNote(Note{Space: optOutSpace, Key: key}), w.tell(device, "You will get no more pages. Send START to get them again."))
	}
	return true, errors.Join(w.DeleteNote(optOutSpace, key), w.tell(device, "You will get pages again."))
}
