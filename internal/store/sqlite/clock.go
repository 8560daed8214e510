package sqlite

import (
	"errors"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/store/clock"
)

// now reads the machine's clock, and returns the steady time.
func (w *writer) now() time.Time {
	asked := time.Now()
	w.clock.Observe(asked, w.options.Wall(time.Now()))
	return w.clock.Now()
}

// loadClock goes on from the setting that the file holds.
func loadClock(db querier, c *clock.Clock) error {
	note, err := tables{db}.note(clock.NoteSpace, clock.NoteKey)
	if err != nil && !errors.Is(err, page.ErrNotFound) {
		return err
	}
	c.Follow(clock.ParseSetting(note.Value))
	return nil
}

// saveClock stores the clock's setting if that has changed, and returns it for the
// clock to follow after the commit. A heartbeat gives up the skew once nothing waits.
func (t *tx) saveClock(c *clock.Clock) (clock.Setting, error) {
	setting, unsaved := c.Setting()
	if t.commit.heartbeat && setting.Skew != 0 && len(t.journal.live) == 0 {
		waiting, err := one(t.db, into(new(int)), `SELECT 1 FROM queue UNION ALL SELECT 1 FROM messages WHERE `+eachUrgency+` AND due IS NOT NULL LIMIT 1`)
		if err != nil {
			return setting, err
		}
		if !waiting {
			setting, unsaved = setting.BackToWall(), true
		}
	}
	if !unsaved {
		return setting, nil
	}
	return setting, t.SetNote(setting.Note())
}
