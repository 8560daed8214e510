package sqlite

import (
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// storeGrowth brings the depths table up to date, once for a whole batch.
func (s *session) storeGrowth() error {
	for link, growth := range s.growth {
		if growth == 0 {
			continue
		}
		err := s.exec(`INSERT INTO depths (link, waiting) VALUES ($1, $2) ON CONFLICT (link) DO UPDATE SET waiting = waiting + $2`, link, growth)
		if err == nil && growth < 0 {
			err = s.exec(`DELETE FROM depths WHERE link = $1 AND waiting = 0`, link)
		}
		if err != nil {
			return err
		}
	}
	clear(s.growth)
	return nil
}

func (t *tx) Waiting(link string, limit int) (count int, err error) {
	if t.cluster {
		_, err = t.one(into(&count), `SELECT count(*) FROM (SELECT 1 FROM queue WHERE link = $1 LIMIT $2+0) AS first_rows`, link, limit)
		return count, err
	}
	if t.askWriterToFile != nil {
		_ = t.askWriterToFile() // as in Depths
	}
	count, err = t.filedDepth(link)
	return min(count+t.unfiledDepth(link), limit), err
}

func (t *tx) filedDepth(link string) (count int, err error) {
	_, err = t.one(into(&count), `SELECT waiting FROM depths WHERE link = $1`, link)
	return count + t.growth[link], err
}

func (t *tx) Depths() (map[string]storage.Depth, error) {
	_ = t.fileAll() // on a full disk, most of the truth is better than none
	if t.journal != nil {
		if err := t.storeGrowth(); err != nil {
			return nil, err
		}
	}
	type count struct {
		link    string
		waiting int
	}
	query := `SELECT link, waiting FROM depths`
	if t.cluster {
		query = `SELECT link, count(*) FROM queue GROUP BY link`
	}
	counts, err := list(t.session, func(c *count) []any { return into(&c.link, &c.waiting) }, query)
	if err != nil {
		return nil, err
	}
	depths := map[string]storage.Depth{}
	for _, c := range counts {
		oldest, err := t.oldest(c.link)
		if err != nil {
			return nil, err
		}
		depths[c.link] = storage.Depth{Waiting: c.waiting, Oldest: oldest}
	}
	return depths, nil
}

// oldest looks at the first head of each status and rank, which the index gives at once.
func (t *tx) oldest(link string) (oldest time.Time, err error) {
	for status := open; status <= sending; status++ {
		for priority := page.Low; priority <= page.High; priority++ {
			var arrival int64
			found, err := t.one(into(&arrival), `
				SELECT arrival FROM queue WHERE head = 1 AND status = $1 AND link = $2 AND rank = $3 ORDER BY arrival LIMIT 1`,
				status, link, -int64(priority))
			if err != nil {
				return oldest, err
			}
			if at := time.Unix(0, arrival).UTC(); found && (oldest.IsZero() || at.Before(oldest)) {
				oldest = at
			}
		}
	}
	return oldest, nil
}
