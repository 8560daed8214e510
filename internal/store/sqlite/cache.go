package sqlite

import (
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// cachedBytes bounds the cache, by the stored size of its records.
const cachedBytes = 2 << 20

// A cache holds the filed records that SQLite's writer saved last and that still
// wait, since each is read again to be claimed and to be settled. It is only
// ever a copy of what the database has. A nil cache holds nothing.
type cache struct {
	byID map[page.ID]cached
	size int
}

type cached struct {
	record *record.Record
	rows   indexRows
	size   int
}

// take gives a record up, since the caller may change it and not save it.
func (c *cache) take(id page.ID) (cached, bool) {
	if c == nil {
		return cached{}, false
	}
	entry, ok := c.byID[id]
	delete(c.byID, id)
	c.size -= entry.size
	return entry, ok
}

func (c *cache) keep(r *record.Record, rows indexRows, size int) {
	if c.take(r.ID); c == nil || len(rows.queue) == 0 {
		return
	}
	for id := range c.byID {
		if c.size+size <= cachedBytes {
			break
		}
		c.take(id)
	}
	c.byID[r.ID], c.size = cached{r, rows, size}, c.size+size
}

func newCache() *cache { return &cache{byID: map[page.ID]cached{}} }
