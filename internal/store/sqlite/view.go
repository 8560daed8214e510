package sqlite

import (
	"database/sql"
	"encoding/json"
	"errors"
	"iter"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/index"
	"github.com/pagerbridge/pagerbridge/internal/store/pack"
)

// A view reads the tables beside the writer, which it asks to file the journal first.
// If that fails, as on a full disk, most of the truth is better than none.
type view struct {
	db     reader
	writer *writer
	now    time.Time
}

var (
	_ storage.EngineView = view{}
	_ storage.Archive    = view{}
)

func (v view) fileJournal() error {
	if pending, err := one(v.db, into(new(int)), `SELECT 1 FROM journal LIMIT 1`); !pending || err != nil {
		return err
	}
	return v.writer.submit(v.db.ctx, filing(true))
}

func (v view) Now() time.Time { return v.now }

func (v view) Nodes() ([]record.NodeID, error) { return []record.NodeID{v.writer.node}, nil }

func (v view) Note(space, key string) (page.Note, error) { return tables{v.db}.note(space, key) }

func (v view) Notes(space, prefix string, limit int) ([]page.Note, error) {
	return tables{v.db}.notes(space, prefix, limit)
}

func (v view) Waiting(link string, limit int) (int, error) {
	_ = v.fileJournal()
	count, err := tables{v.db}.waiting(link)
	return min(count, limit), err
}

func (v view) Depths() (map[string]storage.Depth, error) {
	_ = v.fileJournal()
	return tables{v.db}.depths()
}

func (v view) Search(query storage.Query) ([]*record.Record, error) {
	_ = v.fileJournal()
	ids, err := index.Search(catalog{v.db}, query)
	if err != nil {
		return nil, err
	}
	return v.Records(ids)
}

func (v view) Candidates(query storage.Query) iter.Seq2[*record.Record, error] {
	_ = v.fileJournal()
	return index.Candidates(catalog{v.db}, v.Records, query)
}

// Records reads all that are filed in one query.
func (v view) Records(ids []page.ID) ([]*record.Record, error) {
	wanted, err := json.Marshal(ids)
	if err != nil {
		return nil, err
	}
	filed := make(map[page.ID]*record.Record, len(ids))
	err = v.db.each(func(rows *sql.Rows) error {
		var id int64
		var encoded sql.RawBytes
		err := rows.Scan(&id, &encoded)
		filed[page.ID(id)] = pack.ReadRecord(page.ID(id), encoded)
		return err
	}, `SELECT messages.id, packed FROM json_each($1) AS wanted CROSS JOIN messages WHERE messages.id = wanted.value`, string(wanted))
	if err != nil {
		return nil, err
	}
	return engine.Existing(ids, func(id page.ID) (*record.Record, error) {
		if r := filed[id]; r != nil {
			return r, nil
		}
		return v.Record(id) // in the journal, damaged, or gone
	})
}

func (v view) Record(id page.ID) (*record.Record, error) {
	if r, err := v.filed(id); !errors.Is(err, page.ErrNotFound) {
		return r, err
	}
	if v.fileJournal() != nil {
		j, _, err := loadJournal(v.db, v.now)
		if err != nil {
			return nil, err
		}
		if e := j.entry(id); e != nil {
			return e.record, nil
		}
	}
	return v.filed(id)
}

func (v view) filed(id page.ID) (*record.Record, error) {
	var encoded []byte
	found, err := one(v.db, into(&encoded), `SELECT packed FROM messages WHERE id = $1`, int64(id))
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, page.ErrNotFound
	}
	return engine.Unpack(id, encoded, v.now), nil
}
