package phone

import (
	"errors"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// A text from a phone carries no token, so it is matched against the pages that
// the phone had lately. These bound how far back that looks.
const (
	recentTime    = 24 * time.Hour // beyond ExpireAfter
	RecentPages   = 20
	RecentChoices = 200
)

// A shown is one page on one device.
type Shown struct {
	*record.Record
	Index int
}

func (s Shown) Delivery() *record.Delivery { return &s.Deliveries[s.Index] }

// left reports whether the page may have left the bridge.
func (s Shown) Left() bool {
	d := s.Delivery()
	return !d.SentAt.IsZero() || page.Progress(d.State) > 0 || record.Doubtful(d)
}

// reached reports whether, for all that is known, the device has the page.
func (s Shown) Reached() bool { return s.Left() && s.Delivery().State != page.Failed }

// recent loads the pages under a key, newest first. Records are shared through
// loaded, since two copies of one must not both be saved.
func Recent(w *work.Tx, link, key string, limit int, loaded map[page.ID]*record.Record) ([]Shown, error) {
	return Found(w, record.AnyPhoneLink, key, w.Now.Add(-recentTime-w.Directory.Config().ExpireAfter), limit, loaded)
}

func Found(w *work.Tx, link, key string, since time.Time, limit int, loaded map[page.ID]*record.Record) ([]Shown, error) {
	slots, err := w.Store.Find(link, key, since, limit)
	if err != nil {
		return nil, err
	}
	var pages []Shown
	for _, slot := range slots {
		if loaded[slot.Message] == nil {
			if loaded[slot.Message], err = w.Store.Record(slot.Message); errors.Is(err, page.ErrNotFound) {
				continue // another node has just erased it
			} else if err != nil {
				return nil, err
			}
		}
		if r := loaded[slot.Message]; slot.Delivery < len(r.Deliveries) {
			pages = append(pages, Shown{r, slot.Delivery})
		}
	}
	return pages, nil
}

// offer notes that a page is going to a phone, and numbers its choices so that
// a late "1" cannot answer the wrong page.
func Offer(w *work.Tx, r *record.Record, index int) error {
	d := &r.Deliveries[index]
	if r.Aside {
		return nil
	}
	if err := checkOptOut(w, d.Device); err != nil || record.ResponseOf(r, index) != nil || !d.OfferedAt.IsZero() {
		return err
	}
	d.OfferedAt = w.Now
	if !record.OffersChoices(r, index) {
		return nil
	}
	if err := w.Store.Lock(record.ChoicesKey(d.Address)); err != nil {
		return err
	}
	pages, err := Recent(w, d.Link, record.ChoicesKey(d.Address), RecentChoices, map[page.ID]*record.Record{r.ID: r})
	if err != nil {
		return err
	}
	slices.SortFunc(pages, func(a, b Shown) int { return a.Delivery().FirstChoice - b.Delivery().FirstChoice })
	d.FirstChoice = 1
	for _, page := range pages {
		first := page.Delivery().FirstChoice
		// A gap is free only if all the recent pages have been seen.
		if d.FirstChoice+len(r.Message.Body.Choices) <= first && len(pages) < RecentChoices {
			break
		}
		d.FirstChoice = max(d.FirstChoice, first+len(page.Message.Body.Choices))
	}
	return nil
}

// tell sends a device a few words of the bridge's own.
func Tell(w *work.Tx, device page.Device, text string) error {
	_, err := w.Accept(&directory.Plan{
		Message: page.Message{Origin: page.Origin{Sender: "pagerbridge"}, Recipient: device.Address, Body: page.Body{Text: text}, NoReply: true},
		Targets: []page.Target{{Name: device.Address, Devices: []page.Device{device}}},
		Aside:   true,
	})
	return err
}
