package watch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A review is one node's look at everything. Its maps are by subject, such as "link terminal".
type review struct {
	viewpoint
	settings  *Settings
	readings  map[string]reading
	incidents map[string]incident
	// changed lists the incidents to store, and notices what to tell of them.
	changed []string
	notices []notice
}

// announce lets other nodes know whether the node of a name is alive.
func (w *Watcher) announce(ctx context.Context, node string) error {
	if w.announced {
		return nil
	}
	err := w.store.Update(ctx, func(tx storage.Tx) error {
		if err := tx.Heartbeat(); err != nil {
			return err
		}
		return storage.KeepJSON(tx, nodeSpace, strings.ToLower(node), w.store.Node())
	})
	w.announced = err == nil
	return err
}

func (w *Watcher) review(v storage.View, s *Settings, links []bridge.LinkStatus) (*review, error) {
	alive, err := v.Nodes()
	if err != nil {
		return nil, err
	}
	notes, err := v.Notes(incidentSpace, "", mostNotes)
	if err != nil {
		return nil, err
	}
	r := &review{
		viewpoint: viewpoint{now: v.Now().UTC(), self: witness{strings.ToLower(s.Node), w.store.Node()}, alive: alive},
		settings:  s, readings: map[string]reading{}, incidents: map[string]incident{},
	}
	for _, note := range notes {
		if in := decode[incident](note); !in.Since.IsZero() {
			r.incidents[note.Key] = in
			r.readings[note.Key] = reading{condition: unwatched, words: note.Key + " is no longer watched"}
		}
	}
	r.readLinks(links)
	r.readInputs(w.Inputs())
	if err := r.readOtherNodes(v); err != nil {
		return nil, err
	}
	if err := r.readAlarms(v); err != nil {
		return nil, err
	}
	r.advance()
	return r, nil
}

func (r *review) advance() {
	for _, subject := range slices.Sorted(maps.Keys(r.readings)) {
		before := r.incidents[subject]
		after, news := before.advance(r.readings[subject], r.viewpoint)
		if !reflect.DeepEqual(before, after) {
			r.incidents[subject], r.changed = after, append(r.changed, subject)
		}
		if news != nil {
			text := fmt.Sprintf("pagerbridge: %s, since %s", news.words, r.clock(news.since))
			name := fmt.Sprint(subject, " ", cmp.Or(after.Since, before.Since).UnixNano())
			r.notices = append(r.notices, notice{Incident: name, Text: text, At: r.now, Over: news.over, Node: r.self.ID})
		}
	}
}

// clock writes a time for a pager, with the date unless it is today's.
func (r *review) clock(at time.Time) string {
	at = at.In(r.settings.Zone)
	if at.Format(time.DateOnly) == r.now.In(r.settings.Zone).Format(time.DateOnly) {
		return at.Format("15:04 MST")
	}
	return at.Format("2 Jan 15:04 MST")
}

// save stores each change with its notice, so that neither can be without the other.
func (r *review) save(tx storage.Tx) (err error) {
	for _, subject := range r.changed {
		if in := r.incidents[subject]; in.Since.IsZero() {
			err = errors.Join(err, tx.DeleteNote(incidentSpace, subject))
		} else {
			err = errors.Join(err, storage.KeepJSON(tx, incidentSpace, subject, in))
		}
	}
	for _, n := range r.notices {
		err = errors.Join(err, storage.KeepJSON(tx, noticeSpace, n.key(), n))
	}
	return err
}

// allWell reports whether no fault is in sight, here or on another node.
func (r *review) allWell() bool {
	otherNode := func(w witness) bool { return r.lives(w) && !r.isSelf(w) }
	for subject, reading := range r.readings {
		if reading.condition == faulty || reading.condition == well && slices.ContainsFunc(r.incidents[subject].Witnesses, otherNode) {
			return false
		}
	}
	return true
}
