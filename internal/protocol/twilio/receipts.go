package twilio

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

const (
	// Each page whose receipt is awaited has a note, so that any node can ask for it.
	awaitedPrefix = "awaited "
	// adoptEvery is how often the notes are read, and adoptedAtOnce how many.
	adoptEvery    = 10 * time.Second
	adoptedAtOnce = 10_000
	// A batch asks about so many pages, a few at once.
	fetchedInBatch = 200
	fetchedAtOnce  = 4
	// pastDeadline is how long after its deadline a page is given up on.
	pastDeadline = time.Hour
	noteTime     = 5 * time.Second
)

// A sentPage is one whose receipt is awaited.
type sentPage struct {
	Token string    `json:"token"`
	Sent  time.Time `json:"sent"`
	Until time.Time `json:"until"`

	sid   string
	askAt time.Time
}

// awaited is this node's copy of the notes.
type awaited struct {
	mu    sync.Mutex
	pages map[string]sentPage
	// settled are the ids whose notes are still to be deleted.
	settled []string
}

func (a *awaited) add(page sentPage) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.pages == nil {
		a.pages = map[string]sentPage{}
	}
	if _, known := a.pages[page.sid]; !known {
		a.pages[page.sid] = page
	}
}

func (a *awaited) settle(sid string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.pages, sid)
	a.settled = append(a.settled, sid)
}

func (a *awaited) takeSettled() (sids []string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	sids, a.settled = a.settled, nil
	return sids
}

// due returns a batch of pages to ask about now, the newest first. Many carriers never
// confirm, so each is then left alone for an eighth of its age, or at least for a gap.
func (a *awaited) due(gap time.Duration) []sentPage {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := time.Now()
	due := slices.DeleteFunc(slices.Collect(maps.Values(a.pages)), func(page sentPage) bool { return page.askAt.After(now) })
	slices.SortFunc(due, func(a, b sentPage) int { return b.Sent.Compare(a.Sent) })
	due = due[:min(len(due), fetchedInBatch)]
	for _, page := range due {
		page.askAt = now.Add(max(now.Sub(page.Sent)/8, gap))
		a.pages[page.sid] = page
	}
	return due
}

// await notes a page that has left, even if its attempt has been called off meanwhile.
func (l *Link) await(ctx context.Context, sid string, page *bridge.Outbound) error {
	now := time.Now()
	sent := sentPage{sid: sid, Token: page.Token, Sent: now, Until: cmp.Or(page.Deadline, now).Add(pastDeadline)}
	defer l.awaited.add(sent)
	note, err := json.Marshal(sent)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), noteTime)
	defer cancel()
	return l.reporter().Shelf().Put(ctx, awaitedPrefix+sid, note)
}

// hearStatus records a page's status, if it is the last word. The bridge never
// moves a page backwards, and a repeat changes nothing.
func (l *Link) hearStatus(ctx context.Context, token string, m message) error {
	receipt, final := receiptFor(m.Status, m.ErrorCode)
	if !final {
		return nil
	}
	if receipt.State == bridge.Failed && m.ErrorCode.meaning().aboutAccount {
		l.log.Error("the SMS provider takes pages, and then fails them", "cause", m.ErrorCode.String())
	}
	if receipt.Token = token; token == "" {
		receipt.Refs = []string{m.SID}
	}
	if err := l.reporter().Receipt(ctx, receipt); err != nil && !errors.Is(err, bridge.ErrNotFound) { // else it has been erased
		return err
	}
	l.awaited.settle(m.SID)
	return nil
}

// A receiptPoll asks for the status of each page that is awaited.
type receiptPoll struct {
	link      *Link
	adoptedAt time.Time
	// working is set if the provider answered the last time it was asked.
	working bool
}

func (p *receiptPoll) round(ctx context.Context) error {
	for {
		if err := p.tendNotes(ctx); err != nil {
			return err
		}
		due := p.link.awaited.due(p.link.config.pollInterval())
		err := p.askAll(ctx, due)
		if len(due) == 0 && !p.working {
			err = p.link.Check(ctx)
		}
		if p.working = err == nil; err != nil || len(due) < fetchedInBatch {
			return err
		}
	}
}

func (p *receiptPoll) askAll(ctx context.Context, due []sentPage) (err error) {
	for pages := range slices.Chunk(due, fetchedAtOnce) {
		errs := make([]error, len(pages))
		var fetches sync.WaitGroup
		for i, page := range pages {
			fetches.Go(func() { errs[i] = p.ask(ctx, page) })
		}
		fetches.Wait()
		// One page's trouble must not keep the others' receipts back.
		if err = cmp.Or(err, cmp.Or(errs...)); !slices.Contains(errs, nil) {
			break
		}
	}
	return err
}

func (p *receiptPoll) ask(ctx context.Context, page sentPage) error {
	m, err := p.link.api.fetch(ctx, page.sid)
	if r, ok := errors.AsType[*refusal](err); ok && r.status == http.StatusNotFound {
		err = nil // it is not listed yet, or no longer
	} else if err == nil {
		err = p.link.hearStatus(ctx, page.Token, m)
	}
	if overdue := time.Since(page.Until); err == nil && overdue > 0 || overdue > lookBack {
		p.link.awaited.settle(page.sid)
	}
	return err
}

// tendNotes deletes the notes that are done with, and takes on those that an
// earlier process or another node has left.
func (p *receiptPoll) tendNotes(ctx context.Context) error {
	shelf := p.link.reporter().Shelf()
	for keys := range slices.Chunk(p.link.awaited.takeSettled(), fetchedInBatch) {
		for i, sid := range keys {
			keys[i] = awaitedPrefix + sid
		}
		if err := shelf.Delete(ctx, keys...); err != nil {
			return err // they are adopted, and settled again
		}
	}
	if time.Since(p.adoptedAt) < adoptEvery {
		return nil
	}
	notes, err := shelf.List(ctx, awaitedPrefix, adoptedAtOnce)
	if err != nil {
		return err
	}
	for _, note := range notes {
		page := sentPage{sid: strings.TrimPrefix(note.Key, awaitedPrefix)}
		if json.Unmarshal(note.Value, &page) == nil {
			p.link.awaited.add(page)
		} else {
			p.link.awaited.settle(page.sid)
		}
	}
	p.adoptedAt = time.Now()
	return nil
}
