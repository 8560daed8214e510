package work

import (
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/answer"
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

// Accept stores a page, unless it is a repeat.
func (w *Tx) Accept(p *directory.Plan) (Ticket, error) {
	if err := w.preloadTwins([]directory.Plan{*p}); err != nil {
		return Ticket{}, err
	}
	return w.accept(p, KeysOf(w.Directory, &p.Message))
}

// preloadTwins takes the locks that accept relies on.
func (w *Tx) preloadTwins(submissions ...[]directory.Plan) error {
	if w.serial {
		return nil
	}
	var wants storage.Wants
	for _, plans := range submissions {
		for i := range plans {
			m := &plans[i].Message
			keys := KeysOf(w.Directory, m)
			wants.Adds, wants.Locks = wants.Adds+1, append(wants.Locks, twinLock(keys))
			if m.Origin.Ref != "" {
				wants.Twins = append(wants.Twins, storage.TwinKey{Ref: m.Origin.Ref, Fingerprint: keys.Fingerprint})
			}
		}
	}
	return w.Store.Preload(wants)
}

// acceptAll stores one page for several recipients. One that is named twice is paged once.
func (w *Tx) acceptAll(plans []directory.Plan) (tickets []Ticket, err error) {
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
		} else if tickets[i], err = w.accept(&plans[i], this.keys); err != nil {
			return nil, err
		}
		first[this] = i
	}
	return tickets, nil
}

func (w *Tx) accept(p *directory.Plan, keys storage.Keys) (Ticket, error) {
	twin, err := w.findTwin(p, keys)
	if err != nil {
		return Ticket{}, err
	}
	if twin != nil {
		twin.Log(record.Event{Kind: record.EventRepeat, Text: "submitted again, and not paged again"})
		return Ticket{ID: twin.Row.ID, Tracking: twin.Row.Tracking(), Repeat: true}, nil
	}
	e := w.Start(p)
	if p.Ruling.Unsent || p.Refusal != nil {
		return w.acceptUnsent(e, p, keys)
	}
	noteRuling(e, p)
	e.Page(p.Targets, p.Why...)
	if choices := p.Message.Body.Choices; e.Row.Alarm != nil && len(choices) > 0 && answer.WordsOf(w.Directory.Config()).AcceptingChoice(choices) < 0 {
		e.Log(record.Event{Kind: record.EventNote, Text: "none of the choices is one of the acceptances, so picking one will not stop the escalation"})
	}
	ticket, err := w.Add(e, keys)
	if p.Message.Origin.Ref == "" && !w.serial {
		w.added = append(w.added, unsurePage{keys.Fingerprint, ticket})
	}
	return ticket, err
}

// SetAside stores a message that is sent to nobody, as failed or cancelled, with the reason.
func (w *Tx) SetAside(m page.Message, state page.State, why string) (Ticket, error) {
	e := w.Start(&directory.Plan{Message: m})
	e.Row.Message.Key = "" // there is nothing to clear
	e.SetAside(state, why)
	return w.Add(e, KeysOf(w.Directory, &m))
}
