package engine

import (
	"crypto/rand"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// Guard runs a change. A panic in it fails that change and not the process.
func Guard(change func(storage.Tx) error, tx storage.Tx) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: internal error: %v\n%s", storage.ErrUnfit, cause, debug.Stack())
		}
	}()
	return change(tx)
}

// NotHeld is the error for changing a record that the transaction has not read or added.
func NotHeld(id page.ID) error {
	return fmt.Errorf("%w: message %d is changed by a transaction that does not hold it", storage.ErrUnfit, id)
}

// StandIn returns a failed message to stand for one that cannot be read.
func StandIn(id page.ID, encoded []byte, now time.Time) *record.Record {
	return &record.Record{
		ID: id, Seed: []byte(rand.Text()), Received: now,
		Message: page.Message{Body: page.Body{Data: encoded, DataType: "damaged record"}},
		Legs:    []record.Leg{{State: page.Failed, Arrival: now, Deadline: now}},
		Events:  []record.Event{{At: now, Kind: record.EventKind(page.Failed), Text: "the stored message is damaged, and cannot be read"}},
	}
}
