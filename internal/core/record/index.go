package record

import (
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// NodeID names one run of one process that serves a store.
type NodeID int64

// A Ref is a key under which a link finds a delivery again.
type Ref struct {
	Delivery int
	Link     string
	Key      string
	At       time.Time
}

// A Slot names one delivery: its message, and its index in Record.Deliveries.
type Slot struct {
	Message  page.ID
	Delivery int
}

// A QueueEntry is a delivery that waits for its link. Entries with the same
// Link, Line and Priority leave one at a time, in order of Arrival.
type QueueEntry struct {
	Delivery int
	Link     string
	Line     string
	Priority page.Priority
	Arrival  time.Time
	// Resting is set while the entry waits out a retry.
	Resting bool
	// Node is the node sending it, or 0.
	Node NodeID
}
