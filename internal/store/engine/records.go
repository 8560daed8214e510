package engine

import (
	"errors"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/pack"
)

// Unpack returns a record, or its stand-in.
func Unpack(id page.ID, encoded []byte, now time.Time) *record.Record {
	if r := pack.ReadRecord(id, encoded); r != nil {
		return r
	}
	return StandIn(id, encoded, now)
}

// Existing reads records one by one, and leaves out those that are not found.
func Existing(ids []page.ID, read func(page.ID) (*record.Record, error)) ([]*record.Record, error) {
	records := make([]*record.Record, 0, len(ids))
	for _, id := range ids {
		if r, err := read(id); err == nil {
			records = append(records, r)
		} else if !errors.Is(err, page.ErrNotFound) {
			return nil, err
		}
	}
	return records, nil
}

// Links returns the links of some backlogs.
func Links(backlogs []storage.Backlog) []string {
	links := make([]string, len(backlogs))
	for i, backlog := range backlogs {
		links[i] = backlog.Link
	}
	return links
}
