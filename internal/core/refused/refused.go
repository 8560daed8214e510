// Package refused keeps the list of submissions that the bridge turned away.
//
// Anybody who can reach an input can be refused, so a refusal costs only an entry in
// a small table in memory. That is stored once a second, in a list of bounded size.
package refused

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const (
	space = "refused"
	// Refusals that are alike share an entry within each period.
	period = 15 * time.Minute
	// mostNamed is how many entries of one period, input and cause name their
	// sender and recipient, so that a flood does not push all else off the list.
	mostNamed = 100
	mostKept  = 5000
	// longestField is in bytes.
	longestField = 200
)

// An Attempt is who tried to page whom, and why that was refused. It holds no page text.
type Attempt struct {
	Input     string     `json:"input"`
	Sender    string     `json:"sender"`
	Recipient string     `json:"recipient"`
	Cause     page.Cause `json:"cause"`
	// Various stands for the senders and recipients that were too many to list.
	Various bool `json:"various,omitempty"`
}

// An Entry is one or more refusals of the same attempt.
type Entry struct {
	// At is the time of the latest, and Reason what its sender was told.
	At time.Time `json:"at"`
	Attempt
	Reason string    `json:"reason"`
	Count  int       `json:"count"`
	First  time.Time `json:"first"`
}

// unnamed returns an entry as it is counted among many others.
func (e Entry) unnamed() Entry {
	e.Attempt, e.Reason = Attempt{Input: e.Input, Cause: e.Cause, Various: true}, ""
	return e
}

// plus adds an entry for the same attempt, or the zero Entry.
func (e Entry) plus(other Entry) Entry {
	if other.At.After(e.At) {
		e.At, e.Reason = other.At, other.Reason
	}
	if other.Count > 0 && other.First.Before(e.First) {
		e.First = other.First
	}
	e.Count += other.Count
	return e
}

// group starts the keys of the entries with the same period, input and cause.
func (e Entry) group() string {
	return storage.TimeKey(e.First.Truncate(period)) + " " + digest(e.Input, string(e.Cause))
}

func (e Entry) key() string {
	if e.Various {
		return e.group()
	}
	return e.group() + " " + digest(e.Sender, e.Recipient)
}

func digest(first, second string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q%q", first, second))
	return fmt.Sprintf("%x", sum[:8])
}

// clip copies a field, so that an entry keeps no request in memory.
func clip(text string) string {
	if len(text) > longestField {
		text = strings.ToValidUTF8(text[:longestField], "") + "…"
	}
	return strings.Clone(page.Storable(text))
}

// A Filter selects entries. Its zero value selects all.
type Filter struct {
	// Input, Sender and Recipient match whole, without regard to case.
	Input, Sender, Recipient string
	Since, Until             time.Time
}

func (f Filter) matches(e Entry) bool {
	is := func(want, got string) bool { return want == "" || strings.EqualFold(want, got) }
	return is(f.Input, e.Input) && is(f.Sender, e.Sender) && is(f.Recipient, e.Recipient) &&
		!e.At.Before(f.Since) && (f.Until.IsZero() || e.First.Before(f.Until))
}

// List returns the entries that match, the latest first.
func List(ctx context.Context, store storage.Store, filter Filter) ([]Entry, error) {
	notes, err := storage.Read(ctx, store, func(v storage.View) ([]page.Note, error) { return v.Notes(space, "", 2*mostKept) })
	entries := []Entry{}
	for _, note := range notes {
		var e Entry
		if json.Unmarshal(note.Value, &e) == nil && filter.matches(e) {
			entries = append(entries, e)
		}
	}
	slices.SortStableFunc(entries, func(a, b Entry) int { return b.At.Compare(a.At) })
	return entries, err
}
