package sqlite

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// A tx is one change within the writer's transaction. Changes run one at a time, for
// one node and in its own process, so there is nothing to lock or to load ahead.
type tx struct {
	db      *session
	journal *journal
	commit  *commit
	now     time.Time
	skew    time.Duration
	node    record.NodeID
	// stored holds the index rows that each filed record read or written here has in
	// the tables, so that saving it writes only the difference.
	stored map[page.ID]index.Rows
}

// A commit is what its changes leave for the writer to do once, at the end.
type commit struct {
	// growth is how many rows each link's queue has gained.
	growth            map[string]int
	gains             index.Gains
	erased, heartbeat bool
	// expecting is set while a change that was announced has not come.
	expecting bool
}

var (
	_ storage.EngineTx   = (*tx)(nil)
	_ storage.SharedTx   = (*tx)(nil)
	_ storage.EngineView = (*tx)(nil)
)

func (t *tx) Now() time.Time { return t.now }

func (t *tx) Skew() time.Duration { return t.skew }

func (t *tx) ExpectNext() { t.commit.expecting = true }

func (t *tx) Lock(string) error { return nil }

func (t *tx) Preload(storage.Wants) error { return nil }

func (t *tx) Nodes() ([]record.NodeID, error) { return []record.NodeID{t.node}, nil }

func (t *tx) Heartbeat() error {
	t.commit.heartbeat = true
	return nil
}

func (t *tx) Note(space, key string) (page.Note, error) { return tables{t.db}.note(space, key) }

func (t *tx) Notes(space, prefix string, limit int) ([]page.Note, error) {
	return tables{t.db}.notes(space, prefix, limit)
}

func (t *tx) SetNote(note page.Note) error {
	return t.db.exec(`
		INSERT INTO notes (space, key, value) VALUES ($1, $2, $3)
		ON CONFLICT (space, key) DO UPDATE SET value = excluded.value`, note.Space, note.Key, note.Value)
}

func (t *tx) DeleteNote(space, key string) error {
	return t.db.exec(`DELETE FROM notes WHERE space = $1 AND key = $2`, space, key)
}

func (t *tx) Search(query storage.Query) ([]*record.Record, error) {
	if err := t.file(true); err != nil {
		return nil, err
	}
	ids, err := index.Search(catalog{t.db}, query)
	if err != nil {
		return nil, err
	}
	return t.Records(ids)
}

func (t *tx) Records(ids []page.ID) ([]*record.Record, error) { return engine.Existing(ids, t.Record) }

func (t *tx) Oldest(after page.ID, before time.Time, limit int) ([]page.ID, error) {
	if slices.ContainsFunc(t.journal.entries, func(e *entry) bool { return e.fixed.Received < before.UnixNano() }) {
		if err := t.file(true); err != nil {
			return nil, err
		}
	}
	return index.Oldest(catalog{t.db}, after, before, limit)
}
