package inbound

import (
	"context"
	"errors"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// A phone's text names no page, so a repeat of an old "Yes" would be read against a
// newer alarm, and an old STOP would undo a START. So a unique id is noted in the commit
// that acts on its text. A second note, in order of time, says when to forget the first.
const (
	heardSpace       = "heard"
	heardByTimeSpace = "heard by time"
	heardFor         = 30 * 24 * time.Hour
	// forgottenAtOnce is how many old ids each new one clears away.
	forgottenAtOnce = 4
)

func (r reporter) heardKey(reply page.Reply) string { return r.link + " " + reply.Ref }

func hasUniqueRef(reply page.Reply) bool { return reply.UniqueRef && reply.Ref != "" }

func isNoted(v storage.View, key string) (bool, error) {
	_, err := v.Note(heardSpace, key)
	if errors.Is(err, page.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

func (r reporter) heardBefore(ctx context.Context, reply page.Reply) (bool, error) {
	if !hasUniqueRef(reply) {
		return false, nil
	}
	return storage.Read(ctx, r.work.Store(), func(v storage.View) (bool, error) { return isNoted(v, r.heardKey(reply)) })
}

// once runs the transaction that acts on a reply, unless any node has done so before.
func (r reporter) once(ctx context.Context, reply page.Reply, act func(*work.Tx) error) error {
	if !hasUniqueRef(reply) {
		return r.work.Update(ctx, act)
	}
	key := r.heardKey(reply)
	return r.work.Update(ctx, func(w *work.Tx) error {
		if err := w.Store.Lock(heardSpace + " " + key); err != nil {
			return err
		}
		if heard, err := isNoted(w.Store, key); heard || err != nil {
			return err
		}
		if err := act(w); err != nil {
			return err
		}
		return noteHeard(w, key)
	})
}

func noteHeard(w *work.Tx, key string) error {
	oldest, err := w.Store.Notes(heardByTimeSpace, "", forgottenAtOnce)
	for _, note := range oldest {
		if w.Now.Sub(storage.KeyTime(note.Key)) > heardFor {
			err = errors.Join(err, w.Store.DeleteNote(heardSpace, string(note.Value)), w.Store.DeleteNote(heardByTimeSpace, note.Key))
		}
	}
	return errors.Join(err,
		w.Store.SetNote(page.Note{Space: heardSpace, Key: key}),
		w.Store.SetNote(page.Note{Space: heardByTimeSpace, Key: storage.TimeKey(w.Now) + " " + key, Value: []byte(key)}))
}
