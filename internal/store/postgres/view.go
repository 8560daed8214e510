package postgres

import (
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
)

// A view reads the tables, and locks nothing.
type view struct {
	db  sender
	now time.Time
}

var _ storage.EngineView = view{}

func (v view) Now() time.Time { return v.now }

func first[T any](items []T, err error) (item T, _ error) {
	if err != nil {
		return item, err
	}
	if len(items) == 0 {
		return item, page.ErrNotFound
	}
	return items[0], nil
}

func (v view) Record(id page.ID) (*record.Record, error) { return first(v.Records([]page.ID{id})) }

func (v view) Records(ids []page.ID) ([]*record.Record, error) {
	found := make(map[page.ID][]byte, len(ids))
	err := v.db.send(statement{`SELECT id, encoded FROM messages WHERE id = ANY($1)`, []any{bigints(ids)}, func(rows pgx.Rows) error {
		var id page.ID
		var encoded []byte
		err := rows.Scan(&id, &encoded)
		found[id] = encoded
		return err
	}})
	if err != nil {
		return nil, err
	}
	records := make([]*record.Record, 0, len(found))
	for _, id := range ids {
		if encoded, ok := found[id]; ok {
			records = append(records, engine.Unpack(id, encoded, v.now))
		}
	}
	return records, nil
}

func (v view) Search(query storage.Query) ([]*record.Record, error) {
	ids, err := index.Search(catalog{v.db}, query)
	if err != nil {
		return nil, err
	}
	return v.Records(ids)
}

func noteColumns(n *page.Note) []any { return into(&n.Space, &n.Key, &n.Value) }

func (v view) Note(space, key string) (page.Note, error) {
	return first(list(v.db, noteColumns, `SELECT space, key, value FROM notes WHERE space = $1 AND key = $2`, space, key))
}

func (v view) Notes(space, prefix string, limit int) ([]page.Note, error) {
	return list(v.db, noteColumns, `SELECT space, key, value FROM notes WHERE space = $1 AND key >= $2 AND key < $3 ORDER BY key LIMIT $4`,
		space, prefix, prefix+string(utf8.MaxRune), limit)
}

func (v view) Waiting(link string, limit int) (count int, err error) {
	err = v.db.send(queryRow(into(&count), `SELECT count(*) FROM (SELECT FROM queue WHERE link = $1 LIMIT $2) AS first_rows`, link, limit))
	return count, err
}

func (v view) Depths() (map[string]storage.Depth, error) {
	depths := map[string]storage.Depth{}
	return depths, v.db.send(statement{sql: `SELECT link, count(*), min(arrival) FROM queue GROUP BY link`, scan: func(rows pgx.Rows) error {
		var link string
		var waiting int
		var oldest int64
		err := rows.Scan(&link, &waiting, &oldest)
		depths[link] = storage.Depth{Waiting: waiting, Oldest: time.Unix(0, oldest).UTC()}
		return err
	}})
}

// Nodes gives all nodes a fresh start after the database's own restart, since
// none could be seen meanwhile.
func (v view) Nodes() ([]record.NodeID, error) {
	return list(v.db, only[record.NodeID], `
		SELECT id FROM nodes WHERE seen > $1 OR clock_timestamp() - pg_postmaster_start_time() BETWEEN '0' AND $2`,
		v.now.Add(-storage.NodeTimeout), storage.NodeTimeout)
}
