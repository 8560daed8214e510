// Package storage is the contract between the bridge and a store.
package storage

import (
	"context"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// A Store keeps records, and from each record's State, Due, Queue and Refs
// the indexes by which the bridge finds it again.
type Store interface {
	// Update runs a transaction and returns nil only once it is synced to
	// disk. The function may run more than once, and on another goroutine.
	Update(ctx context.Context, change func(Tx) error) error
	// View runs a function that only reads.
	View(ctx context.Context, read func(View) error) error
	// Node is this process.
	Node() record.NodeID
	// Serial reports whether transactions run one after another, each seeing the
	// one before, so that those which come together can share a commit.
	Serial() bool
	// Changes signals when another process may have added work. It may be nil.
	Changes() <-chan struct{}
}

// A View reads the store.
type View interface {
	// Now is the store's clock, which all nodes share.
	Now() time.Time
	// Record returns a record, or ErrNotFound.
	Record(id page.ID) (*record.Record, error)
	// Note returns a note, or ErrNotFound. Notes returns those whose key starts
	// with a prefix, in order of key.
	Note(space, key string) (page.Note, error)
	Notes(space, prefix string, limit int) ([]page.Note, error)
	// Waiting counts a link's queue entries, up to a limit.
	Waiting(link string, limit int) (int, error)
	// Nodes returns those that have had a Heartbeat within NodeTimeout.
	Nodes() ([]record.NodeID, error)
	// Depths measures each queue that is not empty.
	Depths() (map[string]Depth, error)
	// Search returns the records that match, newest first.
	Search(query Query) ([]*record.Record, error)
}

// A Tx changes the store. The records it has read stay as they are until it ends.
type Tx interface {
	View
	// Lock waits for any other transaction that has locked the same name. It is
	// for decisions that rest on notes, or on something's absence.
	Lock(name string) error
	// Heartbeat says that this node is alive.
	Heartbeat() error

	// Add stores a new record and sets its ID. Save stores the changes to a
	// record that this transaction read or added. The store may keep either, so
	// the caller must save any further change, and not use it after the transaction.
	Add(r *record.Record, keys Keys) error
	Save(r *record.Record) error
	// Oldest returns, in order, the ids above one that were received before a
	// time. Erase removes a record that this transaction read, without trace.
	Oldest(after page.ID, before time.Time, limit int) ([]page.ID, error)
	Erase(r *record.Record) error
	// Twin returns the newest record with the given sender's id and
	// fingerprint, or ErrNotFound. It may overlook one older than the given age.
	Twin(ref string, fingerprint int64, age time.Duration) (*record.Record, error)

	// Due returns the records whose time has come, earliest first, and the
	// earliest time among the rest, if there is one.
	Due(limit int) (ids []page.ID, next time.Time, err error)
	// ReadyLinks returns the links for which Ready may have something.
	ReadyLinks() ([]string, error)
	// Ready returns the open entries that stand first in their lines, by
	// priority and then arrival, less any that another transaction is taking.
	Ready(link string, limit int) ([]record.Slot, error)
	// Lines returns entries whatever their place, line after line, each in order.
	Lines(link string, limit int) ([]record.Slot, error)
	// Resting returns entries that wait out a retry.
	Resting(link string, limit int) ([]record.Slot, error)
	// Claims returns the entries that some node is sending.
	Claims() ([]ClaimedSlot, error)
	// Find returns the deliveries with a Ref since a time, newest first.
	Find(link, key string, since time.Time, limit int) ([]record.Slot, error)

	// SetNote adds or replaces a note, and DeleteNote removes one if it is there.
	SetNote(note page.Note) error
	DeleteNote(space, key string) error
}

// Read runs a function that reads one value.
func Read[T any](ctx context.Context, store Store, read func(View) (T, error)) (value T, err error) {
	err = store.View(ctx, func(v View) error {
		value, err = read(v)
		return err
	})
	return value, err
}

// A Depth is how many entries a queue has, and when the oldest arrived.
type Depth struct {
	Waiting int
	Oldest  time.Time
}

// Keys are what a new record is found by.
type Keys struct {
	// Recipient is the recipient in its plain form.
	Recipient string
	// Fingerprint is equal for a submission and its repeat.
	Fingerprint int64
}

// A ClaimedSlot is a delivery that a node has taken.
type ClaimedSlot struct {
	record.Slot
	Node record.NodeID
}

// NodeTimeout is how long a node may go without a heartbeat before the others
// take over its work.
const NodeTimeout = 8 * time.Second
