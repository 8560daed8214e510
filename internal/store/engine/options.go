// Package engine holds what both engines do alike, apart from their indexes and their clock.
package engine

import (
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// Options are for opening a store. All may be left out.
type Options struct {
	// Log is told how an upgrade is going.
	Log *slog.Logger
	// ClockError is added to each reading of the wall clock, so that a test can step it.
	ClockError func() time.Duration
}

// Wall returns a reading of the wall clock as the store is to see it.
func (o Options) Wall(reading time.Time) time.Time {
	if o.ClockError == nil {
		return reading
	}
	return reading.Add(o.ClockError())
}

// NewNodeID names this run of the process.
func NewNodeID() record.NodeID { return record.NodeID(rand.Int64N(1<<47) + 1) }
