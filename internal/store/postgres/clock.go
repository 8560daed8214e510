package postgres

import (
	"context"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/clock"
)

// The wall clock here is the database's. A node tells the time from its own
// monotonic clock, which costs no round trip, and each transaction corrects that.

// A clockReading is what the database knows of the time.
type clockReading struct {
	asked, wall   time.Time
	setting       []byte
	lastHeartbeat time.Time
}

func newClockReading() *clockReading { return &clockReading{asked: time.Now()} }

func (r *clockReading) query() statement {
	return queryRow(into(&r.wall, &r.setting, &r.lastHeartbeat), `
		SELECT clock_timestamp(), (SELECT value FROM notes WHERE space = $1 AND key = $2), (SELECT coalesce(max(seen), 'epoch') FROM nodes)`,
		clock.NoteSpace, clock.NoteKey)
}

func (s *Store) observe(r *clockReading) {
	s.clock.Observe(r.asked, s.options.Wall(r.wall))
	s.clock.Follow(clock.ParseSetting(r.setting))
	s.clock.CatchUp(r.lastHeartbeat)
}

// setClock takes two readings, since the first also connects and is too slow to be exact.
func (s *Store) setClock(ctx context.Context) error {
	ctx, done := s.bounded(ctx)
	defer done()
	for range 2 {
		reading := newClockReading()
		if err := (pooled{ctx, s.pool}).send(reading.query()); err != nil {
			return err
		}
		s.observe(reading)
	}
	return nil
}

// returnToWallClock gives up the skew if nothing can be harmed by that. If it fails,
// the next heartbeat tries again.
func (s *Store) returnToWallClock(ctx context.Context) {
	if s.clock.Skew() == 0 || !s.updating.TryLock() {
		return
	}
	defer s.updating.Unlock()
	own, _ := s.clock.Setting()
	note := own.BackToWall().Note()
	// The heartbeats are in the old time, so the dead nodes' go and this one's is moved.
	returned := false
	_ = pooled{ctx, s.pool}.send(queryRow(into(&returned), `
		WITH returned AS (
			UPDATE notes SET value = $3 WHERE space = $1 AND key = $2
			AND (SELECT link FROM queue ORDER BY link LIMIT 1) IS NULL AND (SELECT urgency FROM timers ORDER BY urgency LIMIT 1) IS NULL
			AND NOT EXISTS (SELECT FROM nodes WHERE id <> $4 AND seen > $5)
			RETURNING key
		), others AS (DELETE FROM nodes WHERE id <> $4 AND EXISTS (SELECT FROM returned))
		UPDATE nodes SET seen = $6 WHERE id = $4 AND EXISTS (SELECT FROM returned) RETURNING true`,
		note.Space, note.Key, note.Value, int64(s.node), s.clock.Now().Add(-storage.NodeTimeout), s.clock.Now().Add(-own.Skew)))
	if returned {
		s.clock.Follow(own.BackToWall())
	}
}
