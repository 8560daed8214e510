package work

import (
	"errors"
	"hash/fnv"
	"reflect"
	"strconv"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// KeysOf returns what a message is found by.
func KeysOf(d *directory.Directory, m *page.Message) storage.Keys {
	recipient := d.Key(m.Recipient)
	return storage.Keys{Recipient: recipient, Fingerprint: fingerprint(m, recipient)}
}

// fingerprint narrows the search for a repeat; repeats decides.
func fingerprint(m *page.Message, recipient string) int64 {
	hash := fnv.New64a()
	write := func(text string) { hash.Write(append([]byte(text), 0)) }
	for _, text := range []string{m.Origin.Account, m.Origin.Sender, recipient, m.Priority.String(), m.Body.Text, string(m.Body.Data)} {
		write(text)
	}
	for _, choice := range m.Body.Choices {
		write(choice.Label)
	}
	return int64(hash.Sum64())
}

// repeatWindow is how far back a submission's twin may be.
func (w *Tx) repeatWindow(p *directory.Plan) time.Duration {
	return max(w.Directory.Config().RepeatWindow, p.RetriedFor)
}

// twinLock keeps two nodes from both finding no twin.
func twinLock(keys storage.Keys) string { return "twin " + strconv.FormatInt(keys.Fingerprint, 36) }

// findTwin returns the earlier page that a submission repeats, or nil.
func (w *Tx) findTwin(p *directory.Plan, keys storage.Keys) (*record.Editor, error) {
	var twin *record.Editor
	var err error
	if ref := p.Message.Origin.Ref; ref != "" {
		twin, err = w.twinByRef(ref, keys.Fingerprint, w.repeatWindow(p))
	} else if doubted, ok := w.unsure.find(keys.Fingerprint); ok {
		w.recognised = append(w.recognised, keys.Fingerprint)
		if twin, err = w.Edit(doubted.ticket.ID); err == nil && twin.Row.Tracking() != doubted.ticket.Tracking {
			return nil, nil
		}
	}
	if errors.Is(err, page.ErrNotFound) || err == nil && (twin == nil || !w.repeats(p, twin.Row)) {
		return nil, nil
	}
	return twin, err
}

func (w *Tx) twinByRef(ref string, fingerprint int64, age time.Duration) (*record.Editor, error) {
	row, err := w.Store.Twin(ref, fingerprint, age)
	if err != nil {
		return nil, err
	}
	if w.byID[row.ID] == nil {
		w.keep(row.ID, row)
	}
	return w.Edit(row.ID)
}

// repeats reports whether a submission is the same page as an earlier one that still stands.
func (w *Tx) repeats(p *directory.Plan, earlier *record.Record) bool {
	m, first, age := p.Message, &earlier.Message, w.Now.Sub(earlier.Received)
	page.Shift(&m, w.moment.Skew)
	retried := age < p.RetriedFor && !m.Origin.SentAt.IsZero() && m.Origin.SentAt.Equal(first.Origin.SentAt)
	if retried && p.Reread && w.Directory.Key(first.Recipient) == w.Directory.Key(m.Recipient) {
		return true
	}
	recent := retried || age < w.Directory.Config().RepeatWindow
	stands := !earlier.State().Lost() && !earlier.Cleared
	if p.Ruling.Unsent {
		stands = len(earlier.Deliveries) == 0 // as little was sent of it
	}
	return recent && stands &&
		first.Origin.Account == m.Origin.Account && first.Origin.Sender == m.Origin.Sender && first.Origin.Thread == m.Origin.Thread &&
		w.Directory.Key(first.Recipient) == w.Directory.Key(m.Recipient) && first.Priority == m.Priority &&
		(first.Key == m.Key || p.Ruling.Unsent) && first.DialBack == m.DialBack && reflect.DeepEqual(first.Body, m.Body) &&
		// A reminder scheduled for another time is another page.
		(first.NotBefore.Equal(m.NotBefore) || !first.NotBefore.After(w.Now) && !m.NotBefore.After(w.Now))
}

// unsureCommits remembers the pages whose commit may or may not have happened, and
// that have no id by which to know their sender's retry.
type unsureCommits struct {
	mu    sync.Mutex
	pages map[int64]unsurePage
}

type unsurePage struct {
	fingerprint int64
	ticket      Ticket
}

// maxUnsure bounds them. To forget one can only page somebody twice.
const maxUnsure = 10_000

func (u *unsureCommits) find(fingerprint int64) (unsurePage, bool) {
	u.mu.Lock()
	defer u.mu.Unlock()
	p, ok := u.pages[fingerprint]
	return p, ok
}

// note takes the outcome of a transaction.
func (u *unsureCommits) note(w *Tx, err error) {
	unsure := errors.Is(err, storage.ErrUnsure)
	if !unsure && (err != nil || len(w.recognised) == 0) {
		return
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	if !unsure {
		for _, fingerprint := range w.recognised {
			delete(u.pages, fingerprint)
		}
		return
	}
	if u.pages == nil || len(u.pages) >= maxUnsure {
		u.pages = map[int64]unsurePage{}
	}
	for _, p := range w.added {
		u.pages[p.fingerprint] = p
	}
}
