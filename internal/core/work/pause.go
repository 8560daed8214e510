package work

import (
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// pausedSpace holds a note for each paused link.
const pausedSpace = "paused"

// PausedLinks names the links that an operator has paused.
func PausedLinks(v storage.View) (map[string]bool, error) {
	const most = 100_000
	notes, err := v.Notes(pausedSpace, "", most)
	paused := make(map[string]bool, len(notes))
	for _, note := range notes {
		paused[note.Key] = true
	}
	return paused, err
}

// Pause stops or resumes sending on a link.
func (w *Tx) Pause(link string, paused bool) error {
	if paused {
		return w.Store.SetNote(page.Note{Space: pausedSpace, Key: link})
	}
	return w.Store.DeleteNote(pausedSpace, link)
}
