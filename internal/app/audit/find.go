package audit

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A Query selects entries. Its zero value selects all.
type Query struct {
	// User matches whole, in any letter case.
	User    string
	Message page.ID
	// Since and Until are both included.
	Since, Until time.Time
	// Before continues an earlier query.
	Before string
	Limit  int
}

// Found is one batch of a query, newest first.
type Found struct {
	Entries []Entry `json:"entries"`
	// Before continues the query, if there are more.
	Before string `json:"before,omitempty"`
}

// ErrBefore is the error for a Before that no query returned.
var ErrBefore = errors.New("before: give the value that the previous answer had")

// Find returns the newest entries that match. Its cost follows the limit, and
// not the length of the log.
func Find(ctx context.Context, store storage.Store, q Query) (Found, error) {
	from := place(q.Before)
	if from != "" && !from.valid() {
		return Found{}, ErrBefore
	}
	if !q.Until.IsZero() {
		from = max(from, placeAt(q.Until, 0))
	}
	notes, err := storage.Read(ctx, store, func(v storage.View) ([]page.Note, error) {
		return indexFor(clip(q.User), q.Message).read(v, from, q.Limit+1)
	})
	found := Found{Entries: []Entry{}}
	for _, note := range notes {
		entry := entryOf(note)
		if entry.At.Before(q.Since) {
			break
		}
		if len(found.Entries) == q.Limit {
			found.Before = string(placeOf(note))
			break
		}
		found.Entries = append(found.Entries, entry)
	}
	return found, err
}

// entryOf reads a note. One that is damaged is shown as such, and hides no other.
func entryOf(note page.Note) (entry Entry) {
	if json.Unmarshal(note.Value, &entry) != nil {
		return Entry{At: placeOf(note).time(), Action: "(this entry is damaged)"}
	}
	return entry
}
