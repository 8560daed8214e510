package bridge

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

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
	plans := make([]directory.Plan, len(submissions))
	for i, submission := range submissions {
		var err error
		if plans[i], err = b.plan(ctx, submission, false); err != nil {
			return nil, err
		}
	}
	return b.admit(ctx, plans)
}

// Clear is a sender's word that the cause of its pages is over. It finds them by
// m.Key, among those of the same account or, with no account, of the same input and
// sender. What is unsent is withdrawn, the escalation stops, and no failure is told.
// It returns how many it found; if none, m is stored to say so, and sent to nobody.
func (b *Bridge) Clear(ctx context.Context, m Message) (cleared int, err error) {
	if m, err = checked(m); err != nil {
		return 0, b.noteRefusal(&m, err)
	}
	return b.work.Clear(ctx, m)
}

// Keep stores a message that is to be sent to nobody, as cancelled, with the reason.
func (b *Bridge) Keep(ctx context.Context, m Message, why string) (ticket Ticket, err error) {
	if m, err = checked(m); err != nil {
		return ticket, b.noteRefusal(&m, err)
	}
	err = b.work.Update(ctx, func(w *work.Tx) (err error) {
		ticket, err = w.SetAside(m, Cancelled, why)
		return err
	})
	return ticket, err
}

// Note puts a sender's later news of a page on its timeline. The text is logged, and
// so must not quote the page. The error is ErrNotFound, or trouble with the store.
func (b *Bridge) Note(ctx context.Context, id ID, text string) error {
	return b.work.Update(ctx, func(w *work.Tx) error {
		e, err := w.EditMessage(id)
		if err == nil {
			e.Log(Event{Kind: EventNote, Text: page.Storable(text)})
		}
		return err
	})
}

// checked holds a message that is not to be paged to the limits of one that is.
func checked(m Message) (Message, error) {
	m.NotBefore, m.Deadline = time.Time{}, time.Time{}
	m = page.Clean(m)
	if refusal := page.Check(&m, time.Now()); refusal != nil {
		return m, refusal
	}
	return m, nil
}

// Vet returns the refusal that Submit would give, and only lists it as refused.
func (b *Bridge) Vet(ctx context.Context, submission Submission) error {
	_, err := b.plan(ctx, submission, false)
	return err
}

func (b *Bridge) submitFromLink(ctx context.Context, submission Submission) error {
	p, err := b.plan(ctx, submission, true)
	if err == nil {
		_, err = b.admit(ctx, []directory.Plan{p})
	}
	return err
}

func (b *Bridge) plan(ctx context.Context, submission Submission, fromLink bool) (directory.Plan, error) {
	if err := b.roster.Load(ctx); err != nil {
		return directory.Plan{}, err
	}
	d := b.work.Directory()
	p, err := d.Plan(submission, fromLink, b.aliases(ctx))
	if err == nil {
		err = b.checkBacklog(d, &p)
	}
	return p, b.noteRefusal(&submission.Message, err)
}

// checkBacklog keeps responses from piling up for an account that takes none.
func (b *Bridge) checkBacklog(d *directory.Directory, p *directory.Plan) error {
	for i, target := range slices.Backward(p.Back) {
		queue := target.Devices[0].Link
		switch account := d.QueueAccount(queue); {
		case account == nil || !b.dispatcher.Backlogged(queue):
		case account.Poll:
			return page.Refuse(Backlog, "%d responses wait for account %q: poll for them first", account.MaxWaiting, account.Name)
		default:
			// A host that takes no pushes must not stop its own alarms.
			p.Back = slices.Concat(p.Back[:i], p.Back[i+1:])
			p.Remark = fmt.Sprintf("responses have nowhere to go: %d wait for account %q already", account.MaxWaiting, account.Name)
		}
	}
	return nil
}

// maxPeople bounds a submission to several groups, which is one transaction.
const maxPeople = 5000

func (b *Bridge) admit(ctx context.Context, plans []directory.Plan) (tickets []Ticket, err error) {
	defer func() {
		for i := 0; err != nil && i < len(plans); i++ {
			err = b.noteRefusal(&plans[i].Message, err)
		}
	}()
	people := 0
	for i := range plans {
		people += len(plans[i].Targets)
	}
	if people > maxPeople {
		return nil, page.Refuse(Unsupported, "one submission may reach %d people, and this one reaches %d", maxPeople, people)
	}
	if len(plans) > 0 {
		if err := b.work.Directory().Charge(plans[0].Message.Origin.Account, len(plans)); err != nil {
			return nil, err
		}
	}
	if err := b.work.ClearByRules(ctx, plans); err != nil {
		return nil, err
	}
	if len(plans) == 1 {
		b.dispatcher.Throttle(ctx, &plans[0])
	}
	if tickets, err = b.work.Admit(ctx, plans); err != nil {
		return nil, err
	}
	for i := range plans {
		if p := &plans[i]; p.Message.Priority == High {
			b.dispatcher.Hurry(p.Targets)
		}
	}
	return tickets, nil
}

// Answer queues a Described or Located response to a question, which is given as
// a submission with no body. It reports false, and stores nothing, if the
// sender has no way back that can carry it.
func (b *Bridge) Answer(ctx context.Context, question Submission, kind ResponseKind, profile Profile) (queued bool, err error) {
	d := b.work.Directory()
	p, err := d.PlanAnswer(question, b.aliases(ctx))
	if err == nil {
		err = b.checkBacklog(d, &p)
	}
	if err != nil || len(p.Back) == 0 {
		return false, err
	}
	if kind == Located && d.Window(p.Back[0].Devices[0].Link) == 0 {
		return false, nil // a poll's answer has no place for it
	}
	if err := d.Charge(p.Message.Origin.Account, 1); err != nil {
		return false, err
	}
	err = b.work.Update(ctx, func(w *work.Tx) error {
		e := w.Start(&p)
		e.Describe(kind, profile)
		_, err := w.Add(e, Keys{Recipient: d.Key(question.Recipient)})
		return err
	})
	return err == nil, err
}
