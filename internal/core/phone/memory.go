package phone

import (
	"cmp"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/answer"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

const (
	memorySpace = "phone"
	// lateBy is how long after a page could have expired a reply to it is still known.
	lateBy = 24 * time.Hour
)

// remembered is how long a phone's numbers are held, and its pages looked for.
func remembered(w *work.Tx) time.Duration { return lateBy + w.Directory.Config().ExpireAfter }

// A memory is what is known of a phone whatever the retention. It holds no text.
type memory struct {
	Numbers answer.Series `json:"numbers,omitzero"`
	// Erased is when the phone was sent the last thing that has since been erased,
	// and ErasedOpen the last such page that it had not answered.
	Erased     time.Time `json:"erased,omitzero"`
	ErasedOpen time.Time `json:"erased_open,omitzero"`
}

func memoryKey(address string) storage.NoteKey {
	return storage.NoteKey{Space: memorySpace, Key: strings.ToLower(address)}
}

func memoryLock(address string) string { return memorySpace + " " + strings.ToLower(address) }

func recall(w *work.Tx, address string) (m memory, err error) {
	key := memoryKey(address)
	note, err := w.Store.Note(key.Space, key.Key)
	if errors.Is(err, page.ErrNotFound) {
		return m, nil
	}
	_ = json.Unmarshal(note.Value, &m) // a damaged note must not keep pages from the phone
	m.Numbers.Release(w.Now)
	return m, err
}

// remember changes a phone's memory, and drops one that has nothing left to say.
func remember(w *work.Tx, address string, change func(*memory)) error {
	if err := w.Store.Lock(memoryLock(address)); err != nil {
		return err
	}
	m, err := recall(w, address)
	if err != nil {
		return err
	}
	change(&m)
	key := memoryKey(address)
	if len(m.Numbers.Held) == 0 && w.Now.Sub(m.Erased) > remembered(w) {
		return w.Store.DeleteNote(key.Space, key.Key)
	}
	return storage.KeepJSON(w.Store, key.Space, key.Key, m)
}

// preloadMemories spares remember its round trips.
func preloadMemories(wants *storage.Wants, address string) {
	wants.Locks, wants.Notes = append(wants.Locks, memoryLock(address)), append(wants.Notes, memoryKey(address))
}

// takeNumbers returns the first of some numbers that no recent page to the phone holds.
func takeNumbers(w *work.Tx, address string, count int) (first int, err error) {
	if err := adoptPagesTo(w, address); err != nil {
		return 0, err
	}
	err = remember(w, address, func(m *memory) { first = m.Numbers.Take(count, w.Now.Add(remembered(w))) })
	return first, err
}

// Erased notes what phones were shown of rows that are gone, so that an answer to
// one of those is not taken for an answer to an alarm.
func Erased(w *work.Tx, rows []*record.Record) error {
	type erased struct {
		address string
		at      time.Time
		open    bool
	}
	var all []erased
	var wants storage.Wants
	for _, row := range rows {
		for i := range row.Deliveries {
			d, leg := &row.Deliveries[i], &row.Legs[row.Deliveries[i].Leg]
			if at := cmp.Or(d.SentAt, d.OfferedAt); !d.OfferedAt.IsZero() && (w.Now.Sub(at) < remembered(w) || d.Numbers+d.AcceptNumber > 0) {
				all = append(all, erased{d.Address, at, reached(d) && !row.Aside && leg.Response == 0 && !leg.Answered})
				preloadMemories(&wants, d.Address)
			}
		}
	}
	err := w.Store.Preload(wants)
	for _, e := range all {
		if err != nil {
			break
		}
		err = remember(w, e.address, func(m *memory) {
			m.Erased = later(m.Erased, e.at)
			if e.open {
				m.ErasedOpen = later(m.ErasedOpen, e.at)
			}
		})
	}
	return err
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
