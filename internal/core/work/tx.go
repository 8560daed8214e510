package work

import (
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A Tx is one transaction, with the directory and the time that hold throughout it.
type Tx struct {
	Store     storage.Tx
	Directory *directory.Directory
	Now       time.Time
	Node      record.NodeID
	// OptOuts is whether any phone has opted out, once that has been looked up.
	OptOuts *bool

	// What the saved records call for once the transaction has committed. The
	// records themselves belong to the store again by then.
	changed  bool
	Due      time.Time
	news     []news
	recalled []record.Slot
}

// Save lets the rules act on a changed record, and stores it.
func (w *Tx) Save(r *record.Record) error {
	record.Advance(r, w.Now, w.Directory)
	w.saved(r)
	return w.Store.Save(r)
}

func (w *Tx) saved(r *record.Record) {
	w.changed, w.Due = true, record.Earlier(w.Due, r.Due())
	for _, event := range record.TakeNews(r) {
		n := news{Event: event, Observation: observation(r, event), message: r.ID}
		if event.Delivery > 0 {
			n.address = r.Deliveries[event.Delivery-1].Address
		}
		w.news = append(w.news, n)
	}
	for i := range r.Deliveries {
		if d := &r.Deliveries[i]; d.Node != 0 && d.State == page.Cancelled {
			w.recalled = append(w.recalled, record.Slot{Message: r.ID, Delivery: i})
		}
	}
}

// Change loads a record, applies a fact to it and saves it.
func (w *Tx) Change(id page.ID, apply func(*record.Record)) error {
	r, err := w.Store.Record(id)
	if err != nil {
		return err
	}
	apply(r)
	return w.Save(r)
}
