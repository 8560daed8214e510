package bridge

import (
	"context"
	"crypto/rand"
	"errors"
	"hash/fnv"
	"reflect"
	"strconv"
	"time"
)

// A Submission is a message with its sender's right to reach the recipient.
type Submission struct {
	Message
	// AuthorizationCode is what the sender gave for a guarded recipient.
	// Trusted, for the operator's own inputs, needs none.
	AuthorizationCode string
	Trusted           bool
	// ResponsesTo is where the operator has said that this input's responses
	// go: see Directory.CheckAddress. It replaces RedirectTo.
	ResponsesTo string
	// FailLater stores a page that its recipient's devices cannot take, so that
	// it fails with a notice. It is for an input with one answer for several
	// recipients.
	FailLater bool

	// fromLink is set for what a link heard, which may be for a host.
	fromLink bool
}

// A Ticket stands for a stored message.
type Ticket struct {
	ID       ID
	Tracking string
	// Repeat is set if the message was here already, and is not paged again.
	Repeat bool
}

// Submit stores a message and returns once it would survive a power cut. The
// error is a *Refusal, or else trouble with the store.
func (b *Bridge) Submit(ctx context.Context, submission Submission) (Ticket, error) {
	tickets, err := b.SubmitAll(ctx, []Submission{submission})
	if err != nil {
		return Ticket{}, err
	}
	return tickets[0], nil
}

// SubmitAll stores one page for several recipients, all of them or none. A
// recipient that is named twice is paged once.
func (b *Bridge) SubmitAll(ctx context.Context, submissions []Submission) ([]Ticket, error) {
	plans := make([]plan, len(submissions))
	for i, submission := range submissions {
		var err error
		if plans[i], err = b.plan(ctx, submission); err != nil {
			return nil, err
		}
	}
	if err := b.charge(plans); err != nil {
		return nil, err
	}
	if len(plans) == 1 {
		b.throttle.wait(ctx, &plans[0])
	}
	tickets := make([]Ticket, len(plans))
	err := b.update(ctx, func(w *work) (err error) {
		type page struct {
			Keys
			notBefore time.Time // in UTC, and so comparable
		}
		first := map[page]int{}
		for i := range plans {
			this := page{plans[i].keys, plans[i].message.NotBefore}
			if earlier, again := first[this]; again {
				tickets[i] = tickets[earlier]
			} else if tickets[i], err = w.accept(&plans[i]); err != nil {
				return err
			}
			first[this] = i
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i := range plans {
		if p := &plans[i]; p.message.Priority == High {
			b.lanes.hurry(p.targets)
			b.nudge()
		}
	}
	return tickets, nil
}

// Vet returns the refusal that Submit would give, without storing anything.
func (b *Bridge) Vet(ctx context.Context, submission Submission) error {
	_, err := b.plan(ctx, submission)
	return err
}

// fingerprint narrows the search for a repeat; repeats decides.
func (m *Message) fingerprint(recipient string) int64 {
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
func (w *work) repeats(m *Message, earlier *Record) bool {
	first := &earlier.Message
	return w.now.Sub(earlier.Received) < w.config.RepeatWindow && !earlier.State().Lost() &&
		first.Origin.Account == m.Origin.Account && first.Origin.Sender == m.Origin.Sender &&
		w.key(first.Recipient) == w.key(m.Recipient) && first.Priority == m.Priority &&
		reflect.DeepEqual(first.Body, m.Body) &&
		// A reminder scheduled for another time is another page.
		(first.NotBefore.Equal(m.NotBefore) || !first.NotBefore.After(w.now) && !m.NotBefore.After(w.now))
}

func (w *work) accept(p *plan) (Ticket, error) {
	m := &p.message
	if m.Origin.Ref != "" {
		if err := w.Lock("twin " + strconv.FormatInt(p.keys.Fingerprint, 36)); err != nil {
			return Ticket{}, err
		}
		twin, err := w.Twin(m.Origin.Ref, p.keys.Fingerprint, w.config.RepeatWindow)
		if err != nil && !errors.Is(err, ErrNotFound) {
			return Ticket{}, err
		}
		if err == nil && w.repeats(m, twin) {
			twin.log(Event{At: w.now, Kind: EventRepeat, Text: "submitted again, and not paged again"})
			return Ticket{ID: twin.ID, Tracking: twin.Tracking(), Repeat: true}, w.save(twin)
		}
	}
	r := w.newRecord(p)
	arrival := w.now
	if m.NotBefore.After(w.now) {
		arrival = m.NotBefore
		r.log(Event{At: w.now, Kind: EventNote, Text: "held until " + arrival.Format(time.RFC3339)})
	}
	r.page(m.Recipient, p.targets, arrival, w.Directory)
	if m.Notify.Queued {
		r.respond(Response{Kind: NoticeQueued, At: w.now, From: m.Recipient}, &w.config)
	}
	return w.add(r, p.keys)
}

func (w *work) newRecord(p *plan) *Record {
	r := &Record{Seed: make([]byte, 16), Received: w.now, Message: p.message, Return: p.back, Aside: p.aside, Events: make([]Event, 0, 2)}
	rand.Read(r.Seed)
	r.log(Event{At: w.now, Kind: EventAccepted, Text: p.remark})
	return r
}

// add is save for a new record.
func (w *work) add(r *Record, keys Keys) (Ticket, error) {
	r.advance(w.now, w.Directory)
	if err := w.Add(r, keys); err != nil {
		return Ticket{}, err
	}
	w.saved(r)
	return Ticket{ID: r.ID, Tracking: r.Tracking()}, nil
}

// deadline is when a leg of the page that arrives at the given time expires.
func (r *Record) deadline(arrival time.Time, config *Config) time.Time {
	if r.Message.Deadline.IsZero() {
		return arrival.Add(config.ExpireAfter)
	}
	return r.Message.Deadline
}

func (r reporter) Submit(ctx context.Context, submission Submission) error {
	_, err := r.Bridge.Submit(ctx, r.heard(submission))
	return err
}

// heard marks a submission as having come in over the link.
func (r reporter) heard(submission Submission) Submission {
	submission.Origin.Input, submission.fromLink = r.link, true
	submission.ReturnTo = Return{Via: ViaLink, Address: submission.Origin.Sender}
	return submission
}
