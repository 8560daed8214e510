package sqlite

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A condition builds a WHERE clause whose values are all parameters.
type condition struct {
	terms []string
	args  []any
}

// add takes a term with a %d for the number of each value.
func (c *condition) add(term string, values ...any) {
	var numbers []any
	for _, value := range values {
		c.args = append(c.args, value)
		numbers = append(numbers, len(c.args))
	}
	c.terms = append(c.terms, fmt.Sprintf(term, numbers...))
}

func (t *tx) Search(query storage.Query) ([]*record.Record, error) {
	_ = t.fileAll() // on a full disk, most of the truth is better than none
	var where condition
	if err := t.boundSearch(&where, query.Filter); err != nil {
		return nil, err
	}
	columns := slices.DeleteFunc([]column{{"recipient", query.Recipient}, {"sender", query.Sender}, {"state", string(query.State)}},
		func(c column) bool { return c.value == "" })
	var indexed column
	var err error
	if query.Ref != "" {
		where.add(`id IN (SELECT id FROM messages WHERE ref = $%d UNION ALL SELECT CAST($%d AS BIGINT))`, query.Ref, int64(query.ID))
	} else if indexed, err = t.rarest(columns); err != nil {
		return nil, err
	}
	for _, c := range columns {
		if c == indexed {
			where.add(t.byIndex(c)+` = $%d`, c.value)
		} else {
			where.add(c.name+` || '' = $%d`, c.value) // which no index serves
		}
	}
	order := `id DESC`
	if t.inBlocks(indexed) {
		order = block + ` DESC, ` + order
	}
	ids, err := list(t.session, func(id *page.ID) []any { return into(id) },
		fmt.Sprintf(`SELECT id FROM messages WHERE %s ORDER BY %s LIMIT %d`, strings.Join(where.terms, " AND "), order, query.Limit), where.args...)
	if err != nil {
		return nil, err
	}
	records := make([]*record.Record, 0, len(ids))
	for _, id := range ids {
		if record, err := t.Record(id); err == nil {
			records = append(records, record)
		} else if !errors.Is(err, page.ErrNotFound) {
			return nil, err
		}
	}
	return records, nil
}

// A column is one that a search wants to have a value.
type column struct{ name, value string }

// SQLite indexes recipients within blocks of ids, so a search names every block.
const (
	block     = `id >> 14`
	allBlocks = `WITH RECURSIVE blocks (n) AS (
		SELECT max(id) >> 14 FROM messages UNION ALL SELECT n - 1 FROM blocks WHERE n > (SELECT min(id) >> 14 FROM messages)
	) SELECT n FROM blocks`
)

func (t *tx) inBlocks(c column) bool { return c.name == "recipient" && !t.cluster }

// byIndex returns the left side of a comparison that uses the column's index.
func (t *tx) byIndex(c column) string {
	if t.inBlocks(c) {
		return block + ` IN (` + allBlocks + `) AND ` + c.name
	}
	return c.name
}

// rarest picks the column whose index selects the fewest rows, by counting the
// first of them. The planner has no statistics to do that with.
func (t *tx) rarest(columns []column) (best column, err error) {
	fewest := 50_000
	for i, c := range columns {
		count := 0
		if len(columns) > 1 {
			_, err = t.one(into(&count), `SELECT count(*) FROM (SELECT 1 FROM messages WHERE `+t.byIndex(c)+` = $1 LIMIT $2+0) AS first_rows`, c.value, fewest)
		}
		if err != nil {
			return best, err
		}
		if i == 0 || count < fewest {
			best, fewest = c, count
		}
	}
	return best, nil
}

// clockSlack allows for ids that are not quite in order of time, as from
// several nodes or a clock that was set back.
const clockSlack = 2 * time.Second

// boundSearch turns times into a range of ids, which needs no index of its own.
func (t *tx) boundSearch(where *condition, filter storage.Filter) (err error) {
	var from, below int64 = 0, math.MaxInt64
	if !filter.Since.IsZero() {
		where.add(`received >= $%d`, clampedNanos(filter.Since))
		from, err = t.firstSince(filter.Since.Add(-clockSlack))
	}
	if !filter.Until.IsZero() && err == nil {
		where.add(`received < $%d`, clampedNanos(filter.Until))
		below, err = t.firstSince(filter.Until.Add(clockSlack))
	}
	if filter.Before > 0 {
		below = min(below, int64(filter.Before))
	}
	where.add(`id >= $%d AND id < $%d`, from, below)
	return err
}

// clampedNanos is UnixNano for any year that somebody may type.
func clampedNanos(t time.Time) int64 { return int64(t.Sub(time.Unix(0, 0))) }

// firstSince finds by bisection the id below which all messages came before a time.
func (t *tx) firstSince(at time.Time) (int64, error) {
	var low, high int64
	_, err := t.one(into(&high), `SELECT id + 1 FROM messages ORDER BY id DESC LIMIT 1`)
	for err == nil && low < high {
		middle := low + (high-low)/2
		var received int64
		var found bool
		found, err = t.one(into(&received), `SELECT received FROM messages WHERE id >= $1 ORDER BY id LIMIT 1`, middle)
		if found && received < clampedNanos(at) {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low, err
}
