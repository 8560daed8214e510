package dispatch

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// A Pool is a Link that may have several lines to its next hop.
type Pool interface {
	// Lines says what Run, or else the last Check, found. It does no I/O, and
	// returns nothing for a link that is not set up as a pool.
	Lines() []LineStatus
}

// LineStatus is how one line of a Pool is doing.
type LineStatus struct {
	// Name is unique within the link, such as a port or an address.
	Name  string    `json:"name"`
	State LinkState `json:"state"`
	Since time.Time `json:"since,omitzero"`
	// Fault is why the line is down.
	Fault string `json:"fault,omitempty"`
}

// The node that drives a pool keeps its lines in a note, for the other nodes and for
// commands. It renews the note, so that a bridge that has stopped shows no line as up.
const (
	linesSpace   = "lines"
	linesRenewal = 5 * time.Second
	linesStale   = 3 * linesRenewal
)

type publishedLines struct {
	At    time.Time    `json:"at"`
	Lines []LineStatus `json:"lines"`
}

func ownLines(link *directory.LinkConfig) []LineStatus {
	if pool, ok := link.Link.(Pool); ok {
		return pool.Lines()
	}
	return nil
}

func publishLines(w *work.Tx, link *directory.LinkConfig) error {
	lines := ownLines(link)
	if len(lines) == 0 {
		return nil
	}
	return storage.KeepJSON(w.Store, linesSpace, link.Name, publishedLines{w.Now.Truncate(linesRenewal), lines})
}

// lines returns a pool's lines as whoever drives it sees them.
func (d *Dispatcher) lines(ctx context.Context, link *directory.LinkConfig) (*[]LineStatus, error) {
	lines := ownLines(link)
	if len(lines) == 0 {
		return nil, nil
	}
	if slices.ContainsFunc(lines, func(l LineStatus) bool { return l.State != Untried }) {
		return &lines, nil
	}
	err := d.store.View(ctx, func(v storage.View) error {
		var published publishedLines
		note, err := v.Note(linesSpace, link.Name)
		if err == nil && json.Unmarshal(note.Value, &published) == nil && v.Now().Sub(published.At) < linesStale {
			lines = published.Lines
		}
		return err
	})
	if errors.Is(err, page.ErrNotFound) {
		err = nil
	}
	return &lines, err
}
