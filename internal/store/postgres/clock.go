package postgres

import (
	"context"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/clock"
)

// The wall clock here is the database's. A node tells the time from its own
// monotonic clock, which costs no round trip, and each transaction corrects that.

// skewLock is shared by the transactions whose time has a skew, on any node, and is
// held alone to give the skew up.
var skewLock = lockKey("skew")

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
	setting := clock.ParseSetting(r.setting)
	s.clock.Follow(setting)
	s.clock.CatchUp(r.lastHeartbeat, setting.Era)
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
	own, _ := s.clock.Setting()
	if own.Skew == 0 {
		return
	}
	note := own.BackToWall().Note()
	// A statement of its own, so that the next sees all that was committed under the lock.
	tryLock := command(`SELECT set_config('pagerbridge.alone', pg_try_advisory_xact_lock($1)::text, true)`, skewLock)
	// The heartbeats are in the old time, so the dead nodes' go and this one's is moved.
	returned := false
	_ = pooled{ctx, s.pool}.send(tryLock, queryRow(into(&returned), `
		WITH returned AS (
			UPDATE notes SET value = $3 WHERE space = $1 AND key = $2 AND current_setting('pagerbridge.alone')::boolean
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
