package work

import (
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A Tx is one transaction, with the directory and the time that hold throughout it.
// It reads each row once, and saves those that have changed when it ends.
type Tx struct {
	Store     storage.EngineTx
	Directory *directory.Directory
	Now       time.Time
	Node      record.NodeID
	// Upgraded is set once no record is left as an earlier release stored it.
	Upgraded bool

	serial bool
	moment record.Moment
	// open holds the rows in the order they were first edited.
	open []*openRow
	// byID also holds those that were only read, and a blank for those that are gone.
	byID map[page.ID]*openRow

	unsure *unsureCommits
	// added and recognised are the pages with no id of the sender's that were stored,
	// and those found to be retries of one whose commit was in doubt.
	added      []unsurePage
	recognised []int64

	effects Effects
	news    []news
}

type openRow struct {
	row    *record.Record
	editor *record.Editor
	// listed are the listings that the store has for it.
	listed []record.Listing
}

// Effects is what the saved rows call for once their transaction has committed.
type Effects struct {
	Changed bool
	// Due is the earliest of their timers, by the clock that read Now.
	Now, Due time.Time
	// Recalled are deliveries under way that are no longer wanted.
	Recalled []Recall
}

// A Recall names such a delivery. It is Withdrawn if another device took the page.
type Recall struct {
	Slot      record.Slot
	Withdrawn bool
}

// ErrOrphan is the ErrNotFound of a member's row whose message is gone.
var ErrOrphan = fmt.Errorf("%w: only a member's row is left", page.ErrNotFound)

// Preload reads rows, and then their heads, in two round trips at most.
func (w *Tx) Preload(ids []page.ID) error {
	for !w.serial {
		ids = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(ids))), func(id page.ID) bool { return w.byID[id] != nil })
		if len(ids) == 0 {
			break
		}
		if err := w.Store.Preload(storage.Wants{Records: ids}); err != nil {
			return err
		}
		var heads []page.ID
		for _, id := range ids {
			if o, err := w.read(id); err != nil {
				return err
			} else if o.row != nil && o.row.Member != nil {
				heads = append(heads, o.row.Member.Head)
			}
		}
		ids = heads
	}
	return nil
}

// RowsOf returns the row of each delivery.
func RowsOf(slots []record.Slot) []page.ID {
	ids := make([]page.ID, len(slots))
	for i, slot := range slots {
		ids[i] = slot.Message
	}
	return ids
}

// Opened counts the members' rows that the transaction is adding.
func (w *Tx) Opened() int { return w.moment.Opened }

func (w *Tx) read(id page.ID) (*openRow, error) {
	if o := w.byID[id]; o != nil {
		return o, nil
	}
	row, err := w.Store.Record(id)
	if errors.Is(err, page.ErrNotFound) {
		row = nil
	} else if err != nil {
		return nil, err
	}
	return w.keep(id, row), nil
}

func (w *Tx) keep(id page.ID, row *record.Record) *openRow {
	o := &openRow{row: row}
	if row != nil {
		o.listed = record.Listings(row)
	}
	if w.byID == nil {
		w.byID = map[page.ID]*openRow{}
	}
	w.byID[id] = o
	return o
}

// Edit returns the editor of a row, the same one each time, or ErrNotFound.
func (w *Tx) Edit(id page.ID) (*record.Editor, error) {
	o, err := w.read(id)
	switch {
	case err != nil:
		return nil, err
	case o.row == nil:
		return nil, page.ErrNotFound
	case o.editor != nil:
		return o.editor, nil
	}
	var head *record.Editor
	if member := o.row.Member; member != nil {
		if head, err = w.Edit(member.Head); errors.Is(err, page.ErrNotFound) || err == nil && head.Row.Members == nil {
			return nil, ErrOrphan
		} else if err != nil {
			return nil, err
		}
	}
	o.editor = record.Edit(o.row, head, &w.moment)
	w.open = append(w.open, o)
	return o.editor, nil
}

// EditMessage is Edit for an id from outside, which cannot name a member's row.
func (w *Tx) EditMessage(id page.ID) (*record.Editor, error) {
	e, err := w.Edit(id)
	if err == nil && e.Head != e {
		return nil, page.ErrNotFound
	}
	return e, err
}

// Start begins the record of a message, to be given to Add.
func (w *Tx) Start(p *directory.Plan) *record.Editor {
	seed := make([]byte, 16)
	rand.Read(seed)
	return record.New(p, seed, &w.moment)
}

// Add stores a new record.
func (w *Tx) Add(e *record.Editor, keys storage.Keys) (Ticket, error) {
	if err := w.Store.Add(e.Row, keys); err != nil {
		return Ticket{}, err
	}
	o := w.keep(e.Row.ID, nil)
	o.row, o.editor, e.Changed = e.Row, e, len(e.Opened) > 0
	w.open = append(w.open, o)
	return Ticket{ID: e.Row.ID, Tracking: e.Row.Tracking()}, w.saved(o)
}

// Erase removes a row that Edit has been asked for, and returns it.
func (w *Tx) Erase(id page.ID) (*record.Record, error) {
	o := w.byID[id]
	row := o.row
	if err := w.relist(o, nil); err != nil {
		return nil, err
	}
	*o = openRow{}
	return row, w.Store.Erase(row)
}

// Flush saves the rows that have changed, so that the store's queries see them.
func (w *Tx) Flush() error {
	if err := w.updateFollowers(); err != nil {
		return err
	}
	for _, o := range w.open {
		e := o.editor
		if e == nil || !e.Changed {
			continue
		}
		if err := w.addMembers(e); err != nil {
			return err
		}
		e.Changed = false
		if err := errors.Join(w.Store.Save(e.Row), w.saved(o)); err != nil {
			return err
		}
	}
	return nil
}

func (w *Tx) addMembers(head *record.Editor) error {
	if len(head.Opened) == 0 {
		return nil
	}
	if err := w.Store.Preload(storage.Wants{Adds: len(head.Opened)}); err != nil {
		return err
	}
	for _, member := range head.Opened {
		member.Row.Member.Head = head.Row.ID
		member.Row.Message.Origin.Account = head.Row.Message.Origin.Account // whose usage its parts are
		if err := w.Store.Add(member.Row, storage.Keys{}); err != nil {
			return err
		}
		head.Enlist(member.Row.ID)
		w.gather(member)
	}
	head.Opened = nil
	return nil
}

func (w *Tx) saved(o *openRow) error {
	w.gather(o.editor)
	return w.relist(o, record.Listings(o.row))
}

// gather copies what is needed of a row after the commit, when it is the store's again.
func (w *Tx) gather(e *record.Editor) {
	w.effects.Changed, w.effects.Due = true, record.Earlier(w.effects.Due, e.Row.Due())
	for _, event := range e.News {
		w.news = append(w.news, newsOf(e, event))
	}
	e.News = nil
	for i := range e.Row.Deliveries {
		if d := &e.Row.Deliveries[i]; d.Node != 0 && d.State == page.Cancelled {
			w.effects.Recalled = append(w.effects.Recalled, Recall{record.Slot{Message: e.Row.ID, Delivery: i}, d.Withdrawn})
		}
	}
}

func (w *Tx) relist(o *openRow, listings []record.Listing) (err error) {
	for _, old := range o.listed {
		if !slices.Contains(listings, old) {
			err = errors.Join(err, w.Store.DeleteNote(old.Space, old.Key))
		}
	}
	for _, listing := range listings {
		if !slices.Contains(o.listed, listing) {
			err = errors.Join(err, w.Store.SetNote(page.Note{Space: listing.Space, Key: listing.Key}))
		}
	}
	o.listed = listings
	return err
}
