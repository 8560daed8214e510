package sqlite

import (
	"context"
	"errors"
	"time"
)

// This file looks after SQLite's write-ahead log.

const (
	pageSize = 4096
	// The writer checkpoints only if the background has fallen logPages behind.
	logPages      = 8192
	checkpointGap = 3 * time.Second
	// scrubGap spaces out the checkpoints that erasing calls for.
	scrubGap = 5 * time.Second
)

// checkpoint moves the log into the file beside the writer, so that no page
// waits for that. A failure here leaves the log to the writer's own checkpoint.
func (s *Store) checkpoint() {
	ticker := time.NewTicker(checkpointGap)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			_, _ = s.db.Exec(`PRAGMA wal_checkpoint(PASSIVE)`)
		case <-s.writer.quit:
			return
		}
	}
}

// StretchLog gives the log's file the length that a long run would, with a change
// that is rolled back. A sync takes longer when the file has grown since the last.
func (s *Store) StretchLog(ctx context.Context) {
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return
	}
	defer conn.Close()
	// With a small cache the pages go to the log before any commit.
	_, err = conn.ExecContext(ctx, `PRAGMA cache_size = 16; BEGIN IMMEDIATE; INSERT INTO journal (entries) VALUES (zeroblob($1))`, logPages*pageSize)
	ctx = context.WithoutCancel(ctx)
	_, _ = conn.ExecContext(ctx, `ROLLBACK`)                  // after a full disk SQLite has done so itself
	_, _ = conn.ExecContext(ctx, `PRAGMA cache_size = -2000`) // the default, for the pool's next reader
	if err != nil {
		_, _ = conn.ExecContext(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`) // a small disk needs the room more
	}
}

// scrub empties the log, whose old pages hold what has been erased, or tries again later.
func (w *writer) scrub() {
	if !w.erased || time.Since(w.scrubbed) < scrubGap {
		return
	}
	w.scrubbed = time.Now()
	w.erased = !w.emptyLog()
}

// emptyLog reports whether it could. It does not wait for a reader, such as a backup.
func (w *writer) emptyLog() bool {
	var busy, frames, moved int
	ctx, conn := context.Background(), w.db.conn // not through the session: these pragmas act when they are prepared
	_, err := conn.ExecContext(ctx, `PRAGMA busy_timeout = 0`)
	if err == nil {
		err = conn.QueryRowContext(ctx, `PRAGMA wal_checkpoint(TRUNCATE)`).Scan(&busy, &frames, &moved)
	}
	_, restoreErr := conn.ExecContext(ctx, `PRAGMA `+busyTimeout)
	return errors.Join(err, restoreErr) == nil && busy == 0
}
