package storage

import (
	"errors"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// The store's own engines serve more than the released contract: they read many
// things in one round trip, and know which work is urgent. Extend gives the same
// to any other Store, by way of the released methods.

// An EngineView is a View that can read many records at once.
type EngineView interface {
	View
	// Records returns those of the records that exist, in the order given.
	Records(ids []page.ID) ([]*record.Record, error)
}

// An EngineTx is a Tx of one of the store's own engines. These differ from the
// released contract in three ways:
//
//   - Now does not follow a step of the wall clock: see Skew.
//   - Due returns the most urgent first, by record.TimerUrgency, and only then the earliest.
//   - Search passes over the rows of members.
type EngineTx interface {
	Tx
	// Preload takes the locks, and then reads the rest, all at once. The calls that
	// ask for those things afterwards cost no round trip.
	Preload(wants Wants) error
	// Backlogs is ReadyLinks, with the priority of each link's first entry.
	Backlogs() ([]Backlog, error)
	// Skew is how far Now is ahead of the wall clock, which has been stepped.
	Skew() time.Duration
}

// A SharedTx is a Tx whose commit the changes after it may share.
type SharedTx interface {
	// ExpectNext says that another change is about to be asked for, and is worth a short wait.
	ExpectNext()
}

// Wants lists what a transaction is about to ask for. Records and twins are
// locked as by Record and Twin. What does not exist is no error.
type Wants struct {
	Locks   []string
	Records []page.ID
	Notes   []NoteKey
	Twins   []TwinKey
	// Adds is how many records it may add.
	Adds int
}

// A NoteKey names a note.
type NoteKey struct{ Space, Key string }

// A TwinKey holds the arguments of Twin.
type TwinKey struct {
	Ref         string
	Fingerprint int64
}

// A Backlog is a link that has something ready.
type Backlog struct {
	Link     string
	Priority page.Priority
}

var (
	// ErrUnfit is wrapped in an error that trying again cannot mend, since it lies in
	// the data: a value that the database will not hold, or a fault in our own code.
	// Any other error of a store is taken for trouble that will pass.
	ErrUnfit = errors.New("a record cannot be handled")
	// ErrUnsure is wrapped in the error of an Update that may have been committed.
	ErrUnsure = errors.New("the database did not confirm the commit, and may have made it")
)
