package twilio

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/setting"
)

const (
	// overlap is how far a poll reads back past the newest text that it has
	// handled, since a text may be listed late.
	overlap = 5 * time.Minute
	// quietOverlap takes its place when no text has come for twice that long, so
	// that the last ones are not read again for days.
	quietOverlap = time.Hour
	// lookBack is well within the time for which the bridge knows a repeat.
	lookBack = 7 * 24 * time.Hour

	pageSize = 100
	maxPages = 500
	// Past shallowPages, a page with nothing new ends a poll, except once in deepEvery.
	shallowPages = 3
	deepEvery    = 30 * time.Second
	// clockSlack is the difference from the provider's clock that is put down to rounding.
	clockSlack = 2 * time.Second
)

// unsubscribes reports whether a text may make the provider block the phone's pages. That
// depends on the provider and on the number, so only the next page can tell.
func unsubscribes(text string) bool {
	word := strings.ToLower(strings.TrimFunc(text, unicode.IsSpace))
	return slices.Contains([]string{"stop", "stopall", "unsubscribe", "revoke", "optout", "cancel", "end", "quit"}, word)
}

// hearText passes on a phone's text. The bridge drops one that any node has heard before.
func (l *Link) hearText(ctx context.Context, m message, waited time.Duration) error {
	err := l.reporter().Reply(ctx, bridge.Reply{
		From: setting.PlainNumber(m.From), Body: bridge.Body{Text: m.Body},
		Ref: m.SID, UniqueRef: true, Waited: waited, MayOptOut: unsubscribes(m.Body),
	})
	if refusal, ok := errors.AsType[*bridge.Refusal](err); ok {
		l.log.Warn("a text was refused", "id", m.SID, "cause", refusal.Cause)
		return nil
	}
	return err
}

// A bookmark says, by our clock, where polling began and how far it has come.
type bookmark struct {
	Start  time.Time `json:"start"`
	Newest time.Time `json:"newest"`
}

// horizon is the time before which no text is taken.
func (b bookmark) horizon() time.Time {
	return slices.MaxFunc([]time.Time{b.Start, b.Newest.Add(-overlap), time.Now().Add(-lookBack)}, time.Time.Compare)
}

// A text is a message to us, with when it came by our clock: roughly, and at the latest.
type text struct {
	message
	came, cameBy time.Time
}

// A textPoll reads the texts to the link's number.
type textPoll struct {
	link  *Link
	key   string // of the bookmark's note
	began time.Time
	mark  *bookmark
	// handled spares the bridge the texts of the overlap, and troubled are those that it could not store.
	handled  map[string]time.Time
	troubled map[string]bool
	deepAt   time.Time
}

func newTextPoll(l *Link) *textPoll {
	return &textPoll{link: l, key: "texts to " + l.config.from() + " ", began: time.Now(), handled: map[string]time.Time{}}
}

func (p *textPoll) round(ctx context.Context) error {
	if p.mark == nil {
		if err := p.findMark(ctx); err != nil {
			return err
		}
	}
	horizon := p.mark.horizon()
	maps.DeleteFunc(p.handled, func(_ string, came time.Time) bool { return came.Before(horizon.Add(-overlap)) })
	texts, whole, err := p.read(ctx, horizon)
	if err != nil {
		return err
	}
	newest, err := p.handle(ctx, texts)
	if time.Since(newest) > 2*quietOverlap && time.Since(p.mark.Newest) > 2*quietOverlap {
		newest = time.Now().Add(-quietOverlap)
	}
	if err != nil || !whole || !newest.After(p.mark.Newest) {
		return err
	}
	return p.keepMark(ctx, bookmark{Start: p.mark.Start, Newest: newest})
}

// findMark starts from now if no node has polled before: old texts answer nothing of ours.
func (p *textPoll) findMark(ctx context.Context) error {
	notes, err := p.link.reporter().Shelf().List(ctx, p.key, 1)
	if err != nil {
		return err
	}
	if mark := new(bookmark); len(notes) > 0 && json.Unmarshal(notes[0].Value, mark) == nil {
		p.mark = mark
		return nil
	}
	return p.keepMark(ctx, bookmark{Start: p.began.Truncate(time.Second)})
}

func (p *textPoll) keepMark(ctx context.Context, mark bookmark) error {
	note, err := json.Marshal(mark)
	if err == nil {
		err = p.link.reporter().Shelf().Put(ctx, p.key, note)
	}
	if err == nil {
		p.mark = &mark
	}
	return err
}

// read returns the texts that are not yet handled, oldest first, and whether it
// looked all the way back to the horizon.
func (p *textPoll) read(ctx context.Context, horizon time.Time) (texts []text, whole bool, err error) {
	// The API takes only a day. An hour more allows for a clock that is wrong.
	day := horizon.Add(-time.Hour).UTC().Format(time.DateOnly)
	query := url.Values{"To": {p.link.config.from()}, "DateSent>": {day}, "PageSize": {strconv.Itoa(pageSize)}}.Encode()
	deep := time.Since(p.deepAt) >= deepEvery
	for pages := 1; !whole; pages++ {
		l, err := p.link.api.list(ctx, query)
		if err != nil {
			return nil, false, err
		}
		fresh, reached := p.sift(l, horizon)
		texts, whole = append(texts, fresh...), reached || l.next == ""
		if !whole && (pages == maxPages || l.next == query) {
			p.link.log.Error("the provider's list of texts has no end, so the oldest are not read", "pages", pages)
			whole = true
		}
		if query = l.next; !deep && pages >= shallowPages && len(fresh) == 0 {
			break
		}
	}
	if whole {
		p.deepAt = time.Now()
	}
	slices.Reverse(texts) // those of one second are listed newest first too
	slices.SortStableFunc(texts, func(a, b text) int { return a.at().Compare(b.at()) })
	return texts, whole, nil
}

// sift picks a page's new texts, and reports whether later pages lie beyond the horizon.
func (p *textPoll) sift(l listing, horizon time.Time) (fresh []text, reached bool) {
	skew := l.at.Sub(l.heard)
	if skew.Abs() < clockSlack {
		skew = 0
	}
	var first, last time.Time
	for _, m := range l.messages {
		if m.at().IsZero() {
			p.link.log.Warn("a message in the provider's list cannot be read", "id", m.SID)
			continue
		}
		// Both of the provider's times are cut to the second.
		t := text{message: m, came: m.at().Add(-skew), cameBy: l.heard.Add(time.Second - l.at.Sub(m.at()))}
		first, last = cmp.Or(first, t.came), t.came
		if _, known := p.handled[m.SID]; !known && m.Direction == "inbound" && m.Status != "receiving" && !t.came.Before(horizon) {
			fresh = append(fresh, t)
		}
	}
	return fresh, !last.IsZero() && last.Before(horizon) && !last.After(first)
}

// handle passes texts on, and returns when the newest of all so far came. After one that
// cannot be stored, its phone's later ones wait a round to keep their order, but only once.
func (p *textPoll) handle(ctx context.Context, texts []text) (newest time.Time, failure error) {
	heldBack, troubled := map[string]bool{}, map[string]bool{}
	for _, t := range texts {
		if _, known := p.handled[t.SID]; known || heldBack[t.From] { // a new text shifts others onto the next page
			continue
		}
		if err := p.link.hearText(ctx, t.message, max(time.Since(t.cameBy), 0)); err != nil {
			failure, troubled[t.SID], heldBack[t.From] = err, true, !p.troubled[t.SID]
			continue
		}
		p.handled[t.SID] = t.came
	}
	p.troubled = troubled
	for _, came := range p.handled {
		if came.After(newest) && !came.After(time.Now()) {
			newest = came
		}
	}
	return newest, failure
}
