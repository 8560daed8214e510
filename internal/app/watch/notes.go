package watch

import (
	"encoding/json"
	"errors"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// The spaces of the watcher's notes.
const (
	nodeSpace     = "watch node"     // each node's id, by its name
	heardSpace    = "watch heard"    // a hearing, by the input's name
	incidentSpace = "watch incident" // an incident, by its subject
	noticeSpace   = "watch notice"   // the notices that are still to be submitted, in order
)

// mostNotes bounds a list. It is twice what a day of unanswered alarms can leave.
const mostNotes = 2 * alarmsAMinute * 60 * 24

// load returns the zero value for a note that is missing.
func load[T any](v storage.View, space, key string) (value T, err error) {
	note, err := v.Note(space, key)
	if errors.Is(err, bridge.ErrNotFound) {
		return value, nil
	}
	return decode[T](note), err
}

// decode returns the zero value for a note that is damaged, which is then written afresh.
func decode[T any](note bridge.Note) (value T) {
	if json.Unmarshal(note.Value, &value) != nil {
		return *new(T)
	}
	return value
}
