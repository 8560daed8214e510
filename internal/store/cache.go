package store

import "github.com/pagerbridge/pagerbridge/bridge"

// The cache's bounds keep it to a few megabytes.
const (
	cachedRecords = 4096
	cachedBytes   = 2048 // of a record's stored form
)

// A cache holds the records that SQLite's writer saved last and that still
// wait, since each is read again to be claimed and to be settled. It is only
// ever a copy of what the database has. A nil cache holds nothing.
type cache map[bridge.ID]cached

type cached struct {
	record *bridge.Record
	rows   indexRows
}

// take gives a record up, since the caller may change it and not save it.
func (c cache) take(id bridge.ID) (cached, bool) {
	entry, ok := c[id]
	delete(c, id)
	return entry, ok
}

func (c cache) keep(r *bridge.Record, rows indexRows, size int) {
	delete(c, r.ID)
	if c == nil || len(rows.queue) == 0 || size > cachedBytes {
		return
	}
	for id := range c {
		if len(c) < cachedRecords {
			break
		}
		delete(c, id)
	}
	c[r.ID] = cached{r, rows}
}
