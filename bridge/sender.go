package bridge

import (
	"cmp"
	"context"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/answer"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// Tracked returns the message that has a tracking number, or ErrNotFound. It is for
// the caller to see that the message is the asker's own.
func (b *Bridge) Tracked(ctx context.Context, tracking string) (*Record, error) {
	id, ok := record.TrackingID(tracking)
	if !ok {
		return nil, ErrNotFound
	}
	r, err := b.Record(ctx, id)
	if err == nil && !Secret(r.Tracking()).Matches(tracking) {
		return nil, ErrNotFound
	}
	return r, err
}

// ClearPage is Clear for one page, whatever its key. The error is ErrNotFound, or
// trouble with the store.
func (b *Bridge) ClearPage(ctx context.Context, id ID) error {
	var members []ID
	err := b.work.Update(ctx, func(w *work.Tx) error {
		e, err := w.EditMessage(id)
		if err != nil {
			return err
		}
		if origin := e.Message().Origin; !e.Row.Cleared {
			e.Clear(cmp.Or(origin.Sender, origin.Account, "its sender"))
		}
		members = record.MemberIDs(e.Row)
		return nil
	})
	if err == nil {
		b.work.SpreadCallOff(ctx, members)
	}
	return err
}

// Covers reports whether a page still stands for its cause, so that a reminder from its
// sender need page nobody: somebody has answered it, or it is within Config.RepeatWindow
// and has not failed. An alarm is answered by an acceptance, and any other page by a
// person's reply that is no refusal. The error is ErrNotFound, or trouble with the store.
func (b *Bridge) Covers(ctx context.Context, id ID) (bool, error) {
	config := b.work.Directory().Config()
	return storage.Read(ctx, b.store, func(v View) (bool, error) {
		r, err := work.Message(v, id)
		if err != nil {
			return false, err
		}
		if r.Cleared { // so the cause is a new one
			return false, nil
		}
		state, recent := r.State(), v.Now().Sub(r.Received) < config.RepeatWindow
		return recent && state != Failed && state != Expired || isAnswered(r, answer.WordsOf(config)), nil
	})
}

func isAnswered(r *Record, words answer.Words) bool {
	if r.Alarm != nil {
		return r.Alarm.Answer == Accepted
	}
	return slices.ContainsFunc(r.Responses, func(reply Response) bool {
		return reply.Kind == Replied && words.OfChoice(Choice{Label: reply.Choice, Value: reply.Body.Text}) != record.Refuses
	})
}
