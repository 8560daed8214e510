// Package audit keeps the log of who looked at pages, and who changed what.
package audit

import (
	"context"
	"encoding/json"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// maxName bounds a user's name and a subject, in bytes.
const maxName = 200

// An Entry holds neither page text nor search words.
type Entry struct {
	At     time.Time `json:"at"`
	User   string    `json:"user"`
	Action string    `json:"action"`
	// Message, or else Subject, is what was acted on. A subject is a name, as of a link or a subscriber.
	Message page.ID `json:"message,omitempty"`
	Subject string  `json:"subject,omitempty"`
	// Address is where the request came from, or CommandLine.
	Address string `json:"address"`
	// Outcome is empty unless the action is known not to have been done.
	Outcome Outcome `json:"outcome,omitempty"`
	// LeftOut counts the denials before this one that came too fast to get entries of their own.
	LeftOut int `json:"left_out,omitempty"`
}

// CommandLine is the address of what is done from a shell.
const CommandLine = "command line"

// An Outcome is why an action was not done.
type Outcome string

// The outcomes.
const (
	Denied  Outcome = "denied"  // the password was wrong, or the role does not allow it
	Refused Outcome = "refused" // the request was wrong, or there was nothing to act on
	Failed  Outcome = "failed"  // the bridge was in trouble; a part may have been done
)

// Record commits an entry.
func Record(ctx context.Context, store storage.Store, entry Entry) error {
	_, err := Begin(ctx, store, entry)
	return err
}

// Begun is an entry that has been committed, and whose action is under way.
type Begun struct {
	store storage.Store
	place place
	entry Entry
}

// Begin commits an entry ahead of its action, so that nothing is shown or done
// without one.
func Begin(ctx context.Context, store storage.Store, entry Entry) (*Begun, error) {
	b := &Begun{store: store, entry: entry}
	b.entry.User, b.entry.Subject = clip(entry.User), clip(entry.Subject)
	err := store.Update(ctx, func(tx storage.Tx) (err error) {
		if b.entry.At, err = nextMoment(tx); err != nil {
			return err
		}
		b.place = newPlace(b.entry.At)
		return b.write(tx)
	})
	return b, err
}

// Finish adds what is known only afterwards: the number of a message that the
// action made, or that it was not done. With neither it writes nothing.
func (b *Begun) Finish(ctx context.Context, made page.ID, outcome Outcome) error {
	if made == 0 && outcome == "" {
		return nil
	}
	if b.entry.Outcome = outcome; b.entry.Message == 0 {
		b.entry.Message = made
	}
	return b.store.Update(ctx, b.write)
}

func (b *Begun) write(tx storage.Tx) error {
	value, err := json.Marshal(b.entry)
	if err != nil {
		return err
	}
	for _, index := range indexesOf(b.entry) {
		if err := tx.SetNote(page.Note{Space: space, Key: index.key(b.place), Value: value}); err != nil {
			return err
		}
	}
	return nil
}

// nextMoment is now, or just after the newest entry if the clock has not ticked
// since that, so that entries keep their order.
func nextMoment(tx storage.Tx) (time.Time, error) {
	now := tx.Now().UTC()
	newest, err := tx.Notes(space, string(everything), 1)
	if len(newest) == 1 {
		if last := placeOf(newest[0]).time(); !last.Before(now) && last.Sub(now) < time.Millisecond {
			return last.Add(time.Nanosecond), err
		}
	}
	return now, err
}

func clip(name string) string {
	return page.Storable(strings.ToValidUTF8(name[:min(len(name), maxName)], ""))
}
