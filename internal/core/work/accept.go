package work

import (
	"crypto/rand"
	"errors"
	"hash/fnv"
	"reflect"
	"strconv"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
)

// A Ticket stands for a stored message.
type Ticket struct {
	ID       page.ID
	Tracking string
	// Repeat is set if the message was here already, and is not paged again.
	Repeat bool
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

// repeats reports whether a submission is the same page as an earlier one that
// still stands.
func (w *Tx) repeats(m *page.Message, earlier *record.Record) bool {
	first := &earlier.Message
	return w.Now.Sub(earlier.Received) < w.Directory.Config().RepeatWindow && !earlier.State().Lost() &&
		first.Origin.Account == m.Origin.Account && first.Origin.Sender == m.Origin.Sender &&
		w.Directory.Key(first.Recipient) == w.Directory.Key(m.Recipient) && first.Priority == m.Priority &&
		reflect.DeepEqual(first.Body, m.Body) &&
		// A reminder scheduled for another time is another page.
		(first.NotBefore.Equal(m.NotBefore) || !first.NotBefore.After(w.Now) && !m.NotBefore.After(w.Now))
}

// Accept stores a page, unless it is a repeat.
func (w *Tx) Accept(p *directory.Plan) (Ticket, error) {
	m, keys := &p.Message, KeysOf(w.Directory, &p.Message)
	if m.Origin.Ref != "" {
		if err := w.Store.Lock("twin " + strconv.FormatInt(keys.Fingerprint, 36)); err != nil {
			return Ticket{}, err
		}
		twin, err := w.Store.Twin(m.Origin.Ref, keys.Fingerprint, w.Directory.Config().RepeatWindow)
		if err != nil && !errors.Is(err, page.ErrNotFound) {
			return Ticket{}, err
		}
		if err == nil && w.repeats(m, twin) {
			record.Log(twin, record.Event{At: w.Now, Kind: record.EventRepeat, Text: "submitted again, and not paged again"})
			return Ticket{ID: twin.ID, Tracking: twin.Tracking(), Repeat: true}, w.Save(twin)
		}
	}
	r := w.NewRecord(p)
	arrival := w.Now
	if m.NotBefore.After(w.Now) {
		arrival = m.NotBefore
		record.Log(r, record.Event{At: w.Now, Kind: record.EventNote, Text: "held until " + arrival.Format(time.RFC3339)})
	}
	record.Page(r, m.Recipient, p.Targets, arrival, w.Directory)
	if m.Notify.Queued {
		record.Respond(r, page.Response{Kind: page.NoticeQueued, At: w.Now, From: m.Recipient}, w.Directory.Config())
	}
	return w.Add(r, keys)
}

// NewRecord starts the record of a message.
func (w *Tx) NewRecord(p *directory.Plan) *record.Record {
	r := &record.Record{Seed: make([]byte, 16), Received: w.Now, Message: p.Message, Return: p.Back, Aside: p.Aside, Events: make([]record.Event, 0, 2)}
	rand.Read(r.Seed)
	record.Log(r, record.Event{At: w.Now, Kind: record.EventAccepted, Text: p.Remark})
	return r
}

// Add is save for a new record.
func (w *Tx) Add(r *record.Record, keys storage.Keys) (Ticket, error) {
	record.Advance(r, w.Now, w.Directory)
	if err := w.Store.Add(r, keys); err != nil {
		return Ticket{}, err
	}
	w.saved(r)
	return Ticket{ID: r.ID, Tracking: r.Tracking()}, nil
}

// KeysOf returns what a message is found by.
func KeysOf(d *directory.Directory, m *page.Message) storage.Keys {
	recipient := d.Key(m.Recipient)
	return storage.Keys{Recipient: recipient, Fingerprint: fingerprint(m, recipient)}
}

// AcceptAll stores one page for several recipients. One that is named twice is paged once.
func (w *Tx) AcceptAll(plans []directory.Plan) (tickets []Ticket, err error) {
	type identity struct {
		keys      storage.Keys
		notBefore time.Time // in UTC, and so comparable
	}
	tickets = make([]Ticket, len(plans))
	first := map[identity]int{}
	for i := range plans {
		this := identity{KeysOf(w.Directory, &plans[i].Message), plans[i].Message.NotBefore}
		if earlier, again := first[this]; again {
			tickets[i] = tickets[earlier]
		} else if tickets[i], err = w.Accept(&plans[i]); err != nil {
			return nil, err
		}
		first[this] = i
	}
	return tickets, nil
}
