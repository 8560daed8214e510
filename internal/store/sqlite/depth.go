package sqlite

import "github.com/pagerbridge/pagerbridge/internal/core/storage"

// storeGrowth brings the depths table up to date, once for a whole commit.
func (t *tx) storeGrowth() error {
	for link, growth := range t.commit.growth {
		if growth == 0 {
			continue
		}
		err := t.db.exec(`INSERT INTO depths (link, waiting) VALUES ($1, $2) ON CONFLICT (link) DO UPDATE SET waiting = waiting + $2`, link, growth)
		if err == nil && growth < 0 {
			err = t.db.exec(`DELETE FROM depths WHERE link = $1 AND waiting = 0`, link)
		}
		if err != nil {
			return err
		}
	}
	clear(t.commit.growth)
	return nil
}

func (t *tx) Waiting(link string, limit int) (int, error) {
	count, err := t.filedDepth(link)
	return min(count+t.journal.depth(link), limit), err
}

func (t *tx) filedDepth(link string) (int, error) {
	count, err := tables{t.db}.waiting(link)
	return count + t.commit.growth[link], err
}

func (t *tx) Depths() (map[string]storage.Depth, error) {
	if err := t.file(true); err != nil {
		return nil, err
	}
	if err := t.storeGrowth(); err != nil {
		return nil, err
	}
	return tables{t.db}.depths()
}
