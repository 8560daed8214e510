package sqlite

import (
	"time"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// tables reads what has been filed, for a view or a transaction. It does not see the journal.
type tables struct{ db querier }

func noteColumns(n *page.Note) []any { return into(&n.Space, &n.Key, &n.Value) }

func (t tables) note(space, key string) (note page.Note, err error) {
	found, err := one(t.db, noteColumns(&note), `SELECT space, key, value FROM notes WHERE space = $1 AND key = $2`, space, key)
	if err == nil && !found {
		err = page.ErrNotFound
	}
	return note, err
}

func (t tables) notes(space, prefix string, limit int) ([]page.Note, error) {
	return list(t.db, noteColumns, `SELECT space, key, value FROM notes WHERE space = $1 AND key >= $2 AND key < $3 ORDER BY key LIMIT $4+0`,
		space, prefix, prefix+string(utf8.MaxRune), limit)
}

func (t tables) waiting(link string) (count int, err error) {
	_, err = one(t.db, into(&count), `SELECT waiting FROM depths WHERE link = $1`, link)
	return count, err
}

// depths finds the oldest among the first heads of each status and rank, which the
// index gives at once.
func (t tables) depths() (map[string]storage.Depth, error) {
	type row struct {
		link    string
		waiting int
		oldest  int64
	}
	rows, err := list(t.db, func(r *row) []any { return into(&r.link, &r.waiting, &r.oldest) }, `
		WITH RECURSIVE ranks (n) AS (SELECT $1 UNION ALL SELECT n + 1 FROM ranks WHERE n < $2), statuses (n) AS (VALUES (0), (1), (2))
		SELECT link, waiting, coalesce(min((
			SELECT arrival FROM queue WHERE head = 1 AND status = statuses.n AND link = depths.link AND rank = ranks.n ORDER BY arrival LIMIT 1)), 0)
		FROM depths, statuses, ranks GROUP BY link`, index.FirstRank, index.LastRank)
	depths := make(map[string]storage.Depth, len(rows))
	for _, r := range rows {
		depths[r.link] = storage.Depth{Waiting: r.waiting, Oldest: time.Unix(0, r.oldest).UTC()}
	}
	return depths, err
}
