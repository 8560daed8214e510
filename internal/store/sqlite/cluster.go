package sqlite

import (
	"fmt"
	"hash/fnv"

	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// SQLite runs one transaction at a time for one node, so all of this is for
// PostgreSQL, where transactions lock the records they read and the lines they change.

// forUpdate returns the clause that locks the messages a query selects.
func (t *tx) forUpdate(options string) string {
	if t.locking {
		return ` FOR UPDATE ` + options
	}
	return ""
}

func (t *tx) Lock(name string) error {
	if !t.locking {
		return nil
	}
	hash := fnv.New64a()
	hash.Write([]byte(name))
	return t.exec(`SELECT pg_advisory_xact_lock($1)`, int64(hash.Sum64()))
}

// lockLine keeps a row that joins a line from missing the departure of its head.
func (t *tx) lockLine(row queueRow) error {
	if !t.locking {
		return nil
	}
	return t.Lock(fmt.Sprint("line ", row.link, " ", row.line, " ", row.rank))
}

func (t *tx) Heartbeat() error {
	if !t.cluster {
		return nil
	}
	return t.exec(`
		WITH old AS (DELETE FROM nodes WHERE id IN (
			SELECT id FROM nodes WHERE seen < now() - interval '1 minute' AND id <> $1 FOR UPDATE SKIP LOCKED))
		INSERT INTO nodes (id, seen) VALUES ($1, clock_timestamp()) ON CONFLICT (id) DO UPDATE SET seen = excluded.seen`, int64(t.node))
}

// Nodes gives all nodes a fresh start after the database's own restart, since
// none could be seen meanwhile.
func (t *tx) Nodes() ([]record.NodeID, error) {
	if !t.cluster {
		return []record.NodeID{t.node}, nil
	}
	nodes, err := list(t.session, func(id *record.NodeID) []any { return into(id) },
		`SELECT id FROM nodes WHERE greatest(seen, pg_postmaster_start_time()) > clock_timestamp() - make_interval(secs => $1)`,
		storage.NodeTimeout.Seconds())
	return nodes, err
}
