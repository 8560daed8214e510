package watch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

const (
	ownSender = "pagerbridge"
	// noticeLife is how long a notice that cannot be submitted is tried.
	noticeLife    = 24 * time.Hour
	noticesAtOnce = 100
)

// A notice is a page that is due. It is stored before it is submitted, and removed
// after. If a crash comes between, the bridge knows it for a repeat.
type notice struct {
	// Incident is the same for both notices of one, and for no other.
	Incident string    `json:"incident"`
	Text     string    `json:"text"`
	At       time.Time `json:"at"`
	Over     bool      `json:"over,omitempty"`
	// Node submits it, for as long as that node lives.
	Node bridge.NodeID `json:"node"`
}

func (n notice) key() string { return storage.TimeKey(n.At) + " " + n.Incident }

// submission has one priority for bad news and good, or they could arrive out of order.
func (n notice) submission(to string) bridge.Submission {
	return bridge.Submission{
		Message: bridge.Message{
			Origin:    bridge.Origin{Input: directory.WatchInput, Sender: ownSender, Ref: n.key(), SentAt: n.At, Automatic: true},
			Recipient: to, Body: bridge.Body{Text: n.Text}, Priority: bridge.High, Key: n.Incident,
		},
		Trusted: true, FailLater: true, RetriedFor: noticeLife, NoEscalation: n.Over,
	}
}

func (w *Watcher) sendNotices(ctx context.Context, to string) error {
	var notes []bridge.Note
	var alive []bridge.NodeID
	var now time.Time
	err := w.store.View(ctx, func(v storage.View) (err error) {
		now = v.Now() // a notice's time is the store's, which does not follow a step of the clock
		if notes, err = v.Notes(noticeSpace, "", noticesAtOnce); err == nil && len(notes) > 0 {
			alive, err = v.Nodes()
		}
		return err
	})
	if err != nil {
		return err
	}
	for _, note := range notes {
		n := decode[notice](note)
		if n.Node != w.store.Node() && slices.Contains(alive, n.Node) {
			break // the later ones wait for it, to keep their order
		}
		if now.Sub(n.At) < noticeLife {
			if err := w.submit(ctx, n, to); err != nil {
				return err
			}
		}
		if err := w.store.Update(ctx, func(tx storage.Tx) error { return tx.DeleteNote(noticeSpace, note.Key) }); err != nil {
			return err
		}
	}
	w.fault.Store(nil)
	return nil
}

func (w *Watcher) submit(ctx context.Context, n notice, to string) error {
	if n.Over {
		if err := w.callOff(ctx, n, to); err != nil {
			return err
		}
	}
	_, err := w.bridge.Submit(ctx, n.submission(to))
	if refusal, refused := errors.AsType[*bridge.Refusal](err); refused {
		err = fmt.Errorf("%s cannot be paged: %s", to, refusal.Text)
		w.fault.Store(new(err.Error()))
	}
	return err
}

// callOff ends the escalation of the page that told of an incident, if nobody has
// taken it. Any other page is left to arrive.
func (w *Watcher) callOff(ctx context.Context, n notice, to string) error {
	message := n.submission(to).Message
	escalating, err := storage.Read(ctx, w.store, func(v storage.View) (bool, error) {
		listed, err := v.Notes(record.KeySpace, record.KeyPrefix(&message.Origin, message.Key), 1)
		if err != nil || len(listed) == 0 {
			return false, err
		}
		id, _ := record.Listed(listed[0].Key)
		head, err := readHead(v, id)
		return head != nil && record.IsOpen(head.Alarm), err
	})
	if escalating {
		_, err = w.bridge.Clear(ctx, message)
	}
	return err
}
