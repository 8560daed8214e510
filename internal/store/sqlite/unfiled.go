package sqlite

import (
	"cmp"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// entry returns nil for a record that is not in the journal.
func (j *journal) entry(id page.ID) *entry {
	if i, found := slices.BinarySearchFunc(j.entries, id, func(e *entry, id page.ID) int { return cmp.Compare(e.ID, id) }); found {
		return j.entries[i]
	}
	return nil
}

// twin returns the newest entry's id with a sender's id and fingerprint, or 0.
func (j *journal) twin(ref string, fingerprint int64) page.ID {
	if j.fingerprints[fingerprint] {
		for _, e := range slices.Backward(j.entries) {
			if e.Fingerprint == fingerprint && e.fixed.Ref == ref {
				return e.ID
			}
		}
	}
	return 0
}

// queue yields the journal's queue entries, each with its message.
func (j *journal) queue(yield func(page.ID, *record.QueueEntry) bool) {
	for _, e := range j.live {
		for i := range e.rows.Queue {
			if !yield(e.ID, &e.rows.Queue[i]) {
				return
			}
		}
	}
}

// depth counts the journal's queue entries for a link.
func (j *journal) depth(link string) (count int) {
	for _, entry := range j.queue {
		if entry.Link == link {
			count++
		}
	}
	return count
}

func (j *journal) hasInLine(line index.Line) bool {
	for _, entry := range j.queue {
		if entry.Line == line.Name && entry.Link == line.Link {
			return true
		}
	}
	return false
}
