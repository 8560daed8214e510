package work

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A Minute counts the pages accepted, and their deliveries sent and lost, in
// one minute.
type Minute struct {
	At       time.Time `json:"at"`
	Accepted int       `json:"accepted"`
	Sent     int       `json:"sent"`
	Lost     int       `json:"lost"`
}

// Each node keeps its counts in a note for each minute, so that they outlast a
// restart and add up across a cluster.
const (
	activitySpace = "activity"
	activitySpan  = 60
)

// activity holds this node's counts until they are stored.
type activity struct {
	mu      sync.Mutex
	minutes []Minute
}

func (a *activity) count(at time.Time, o Observation) {
	if o.Response {
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if at = at.Truncate(time.Minute); len(a.minutes) == 0 || a.minutes[len(a.minutes)-1].At.Before(at) {
		a.minutes = append(a.minutes[max(0, len(a.minutes)-1):], Minute{At: at})
	}
	switch m := &a.minutes[len(a.minutes)-1]; o.Kind {
	case record.EventAccepted:
		m.Accepted++
	case record.EventKind(page.Sent):
		m.Sent++
	case record.EventKind(page.Failed), record.EventKind(page.Expired):
		m.Lost++
	}
}

func (a *activity) recent() []Minute {
	a.mu.Lock()
	defer a.mu.Unlock()
	return append([]Minute(nil), a.minutes...)
}

// StoreActivity writes the counts that have changed, and drops old ones.
func (r *Runner) StoreActivity(w *Tx) error {
	oldest := w.Now.Add(-activitySpan * time.Minute)
	for _, minute := range r.activity.recent() {
		if minute.At.Before(oldest) {
			continue
		}
		if err := storage.KeepJSON(w.Store, activitySpace, fmt.Sprint(storage.TimeKey(minute.At), " ", w.Node), minute); err != nil {
			return err
		}
	}
	notes, err := w.Store.Notes(activitySpace, "", 1)
	if err != nil || len(notes) == 0 || !storage.KeyTime(notes[0].Key).Before(oldest) {
		return err
	}
	return w.Store.DeleteNote(activitySpace, notes[0].Key)
}

// LastHour returns the counts of the last sixty minutes, oldest first.
func (r *Runner) LastHour(ctx context.Context) ([]Minute, error) {
	return storage.Read(ctx, r.store, func(v storage.View) ([]Minute, error) {
		hour := make([]Minute, activitySpan)
		start := v.Now().Truncate(time.Minute).Add(-(activitySpan - 1) * time.Minute)
		for i := range hour {
			hour[i].At = start.Add(time.Duration(i) * time.Minute)
		}
		notes, err := v.Notes(activitySpace, "", 100*activitySpan)
		for _, note := range notes {
			var m Minute
			if json.Unmarshal(note.Value, &m) != nil || m.At.Before(start) || m.At.After(hour[activitySpan-1].At) {
				continue
			}
			sum := &hour[m.At.Sub(start)/time.Minute]
			sum.Accepted, sum.Sent, sum.Lost = sum.Accepted+m.Accepted, sum.Sent+m.Sent, sum.Lost+m.Lost
		}
		return hour, err
	})
}
