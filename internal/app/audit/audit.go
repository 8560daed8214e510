// Package audit keeps the log of who looked at pages, and who changed what.
package audit

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const space = "audit"

// An Entry holds neither page text nor search words.
type Entry struct {
	At     time.Time `json:"at"`
	User   string    `json:"user"`
	Action string    `json:"action"`
	// Message, or else Subject, is what was acted on. A subject is a name, as of a link or a subscriber.
	Message page.ID `json:"message,omitempty"`
	Subject string  `json:"subject,omitempty"`
	// Address is empty for the command line.
	Address string `json:"address,omitempty"`
}

// Record commits an entry.
func Record(ctx context.Context, store storage.Store, entry Entry) error {
	return store.Update(ctx, func(tx storage.Tx) error {
		entry.At = tx.Now().UTC()
		return storage.KeepJSON(tx, space, storage.TimeKey(entry.At)+" "+rand.Text()[:8], entry)
	})
}
