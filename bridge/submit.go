package bridge

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"hash/fnv"
	"reflect"
	"slices"
	"strings"
	"time"
)

// Limits on a submission, whatever its input.
const (
	maxBody    = 64 << 10 // bytes of text, choices and data together
	maxChoices = 32
	maxHold    = 366 * 24 * time.Hour
	maxID      = 1024 // bytes in each of a sender's own names and ids
)

// A Submission is a message with its sender's right to reach the recipient.
type Submission struct {
	Message
	// AuthorizationCode is what the sender gave for a guarded recipient.
	// Trusted, for the operator's own inputs, needs none.
	AuthorizationCode string
	Trusted           bool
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

// SubmitAll stores all of the messages or none, as Submit stores one.
func (b *Bridge) SubmitAll(ctx context.Context, submissions []Submission) ([]Ticket, error) {
	plans := make([]plan, len(submissions))
	for i, submission := range submissions {
		var err error
		if plans[i], err = b.plan(submission); err != nil {
			return nil, err
		}
	}
	tickets := make([]Ticket, len(plans))
	err := b.update(ctx, func(w *work) (err error) {
		for i := range plans {
			if tickets[i], err = w.accept(&plans[i]); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, p := range plans {
		if p.message.Priority == High {
			b.lanes.hurry(p.targets)
		}
	}
	return tickets, nil
}

// Vet returns the refusal that Submit would give, without storing anything.
func (b *Bridge) Vet(submission Submission) error {
	_, err := b.plan(submission)
	return err
}

// A plan is a submission that has been checked and routed.
type plan struct {
	message Message
	keys    Keys
	targets []Target
}

func (b *Bridge) plan(s Submission) (plan, error) {
	directory := b.Directory()
	p := plan{message: s.cleaned()}
	m := &p.message
	if refusal := m.check(time.Now()); refusal != nil {
		return p, refusal
	}
	var refusal *Refusal
	if p.targets, refusal = directory.resolve(m.Recipient, pass{code: s.AuthorizationCode, trusted: s.Trusted}); refusal != nil {
		return p, refusal
	}
	if refusal := directory.anyCanTake(m, p.targets); refusal != nil {
		return p, refusal
	}
	p.keys.Recipient = directory.key(m.Recipient)
	p.keys.Fingerprint = m.fingerprint(p.keys.Recipient)
	return p, nil
}

// cleaned returns the message as a store will give it back.
func (m Message) cleaned() Message {
	m.Priority = min(max(m.Priority, Low), High)
	m.NotBefore, m.Deadline = m.NotBefore.UTC(), m.Deadline.UTC()
	m.Body.Choices = slices.Clone(m.Body.Choices)
	texts := []*string{&m.Recipient, &m.Body.Text, &m.Origin.Sender, &m.Origin.Ref, &m.Origin.Thread}
	for i := range m.Body.Choices {
		texts = append(texts, &m.Body.Choices[i].Label, &m.Body.Choices[i].Value)
	}
	for _, text := range texts {
		*text = strings.ReplaceAll(strings.ToValidUTF8(*text, "\uFFFD"), "\x00", " ")
	}
	if len(m.Body.Choices) == 0 {
		m.Body.Choices = nil
	}
	if !m.Body.Binary() {
		m.Body.Data = nil
	}
	return m
}

func (b Body) size() int {
	size := len(b.Text) + len(b.Data)
	for _, choice := range b.Choices {
		size += len(choice.Label) + len(choice.Value)
	}
	return size
}

func (m *Message) check(now time.Time) *Refusal {
	switch {
	case m.Body.size() > maxBody:
		return refuse(TooLong, "the message has %d bytes, and the limit is %d", m.Body.size(), maxBody)
	case len(m.Body.Choices) > maxChoices:
		return refuse(Unsupported, "the message has %d choices, and the limit is %d", len(m.Body.Choices), maxChoices)
	case max(len(m.Origin.Sender), len(m.Origin.Ref), len(m.Origin.Thread)) > maxID:
		return refuse(Unsupported, "the sender's name and ids have at most %d bytes each", maxID)
	case m.NotBefore.After(now.Add(maxHold)):
		return refuse(TooFarAhead, "a page can be held for a year at most")
	case m.Deadline.IsZero():
		return nil
	case !m.Deadline.After(m.NotBefore):
		return refuse(EmptyPeriod, "the deadline is not later than the time to hold the page until")
	case !m.Deadline.After(now):
		return refuse(AlreadyLate, "the deadline has passed: it is now %s UTC", now.UTC().Format(time.DateTime))
	case m.Deadline.Year() > 2200:
		m.Deadline = time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC) // some clients write "never" as year 9999
	}
	return nil
}

func (m *Message) draft() draft {
	return draft{Body: m.Body, preformatted: m.Preformatted, noCut: m.NoCut}
}

// anyCanTake refuses a message that no device could be sent. If only some
// cannot, their deliveries fail in turn and the others go ahead.
func (d *Directory) anyCanTake(m *Message, targets []Target) *Refusal {
	var first *Refusal
	for _, target := range targets {
		for _, device := range target.Devices {
			l, refusal := d.layout(device)
			if refusal == nil {
				_, refusal = l.fit(m.draft())
			}
			if refusal == nil {
				return nil
			}
			first = cmp.Or(first, refusal)
		}
	}
	return first
}

func (d *Directory) layout(device Device) (layout, *Refusal) {
	link := d.links[device.Link]
	if link == nil {
		return layout{}, refuse(UnknownRecipient, "link %q no longer exists", device.Link)
	}
	l, err := link.layout(device.Address)
	if err != nil {
		return l, refuse(UnknownRecipient, "%q cannot be paged: %v", device.Address, err)
	}
	return l, nil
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
		twin, err := w.Twin(m.Origin.Ref, p.keys.Fingerprint)
		if err != nil && !errors.Is(err, ErrNotFound) {
			return Ticket{}, err
		}
		if err == nil && w.repeats(m, twin) {
			twin.log(Event{At: w.now, Kind: EventRepeat, Text: "submitted again, and not paged again"})
			return Ticket{ID: twin.ID, Tracking: twin.Tracking(), Repeat: true}, w.save(twin)
		}
	}
	r := &Record{Seed: make([]byte, 16), Received: w.now, Message: *m}
	rand.Read(r.Seed)
	arrival, accepted := w.now, Event{At: w.now, Kind: EventAccepted}
	if m.NotBefore.After(w.now) {
		arrival, accepted.Text = m.NotBefore, "held until "+m.NotBefore.Format(time.RFC3339)
	}
	r.log(accepted)
	for _, target := range p.targets {
		r.addLeg(target, 0, arrival, r.deadline(arrival, &w.config))
	}
	if m.Notify.Queued {
		r.respond(Response{Kind: NoticeQueued, At: w.now, From: m.Recipient}, &w.config)
	}
	r.advance(w.now, &w.config)
	if err := w.Add(r, p.keys); err != nil {
		return Ticket{}, err
	}
	w.changed = append(w.changed, r)
	return Ticket{ID: r.ID, Tracking: r.Tracking()}, nil
}

// deadline is when a leg of the page that arrives at the given time expires.
func (r *Record) deadline(arrival time.Time, config *Config) time.Time {
	if r.Message.Deadline.IsZero() {
		return arrival.Add(config.ExpireAfter)
	}
	return r.Message.Deadline
}
