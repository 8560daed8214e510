package httpinput

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// What is remembered for one sender and recipient. To forget a page can only mean that
// its alerts are paged again, or that their end does not clear it.
const (
	maxPaged    = 1000
	maxEpisodes = 2 * maxAlerts
	// forgetAfter is for alerts whose end is never sent, as when they are silenced.
	forgetAfter = 7 * 24 * time.Hour
	// renewAfter keeps each repeat from costing a write.
	renewAfter = 24 * time.Hour
	sweepEvery = 6 * time.Hour
)

// A paged is the shelf's note of one page that was sent for alerts. It holds no text.
// Each page has a note to itself, so that nodes which page at once lose none.
type paged struct {
	key  string
	Page bridge.ID `json:"page"`
	// Starts has the page's episodes that are not over yet.
	Starts map[alertID]int64 `json:"starts"`
	// Heard is about when the page last stood for an alert that fired.
	Heard time.Time `json:"heard"`
}

func newPaged(scope string, page bridge.ID, alerts []alert) *paged {
	key := fmt.Sprintf("%s%019d", scope, math.MaxInt64-page) // the newest sort first
	p := &paged{key: key, Page: page, Starts: map[alertID]int64{}, Heard: time.Now()}
	for _, a := range alerts {
		p.Starts[a.id] = a.start
	}
	return p
}

func (p *paged) names(a alert) bool {
	start, ok := p.Starts[a.id]
	return ok && (start == a.start || a.unlisted && start > a.start)
}

func (in *Input) shelf() bridge.Shelf { return in.bridge.Shelf(in.config.Name) }

func (in *Input) remember(ctx context.Context, p *paged) error {
	value, err := json.Marshal(p)
	if err != nil {
		return err
	}
	return in.shelf().Put(ctx, p.key, value)
}

// recall returns a scope's pages, newest first, and the keys of those to be forgotten.
func (in *Input) recall(ctx context.Context, scope string) (pages []*paged, stale []string, err error) {
	notes, err := in.shelf().List(ctx, scope, 2*maxPaged)
	episodes := 0
	for _, note := range notes {
		if p, live := readPaged(note); live && len(pages) < maxPaged && episodes < maxEpisodes {
			pages, episodes = append(pages, p), episodes+len(p.Starts)
		} else {
			stale = append(stale, note.Key)
		}
	}
	return pages, stale, err
}

func readPaged(note bridge.Note) (p *paged, live bool) {
	p = &paged{key: note.Key}
	return p, json.Unmarshal(note.Value, p) == nil && time.Since(p.Heard) < forgetAfter
}

func (in *Input) forget(ctx context.Context, keys []string) error {
	if len(keys) == 0 {
		return nil
	}
	return in.shelf().Delete(ctx, keys...)
}

// sweep forgets the pages of recipients for whom no more alerts come, until ctx ends.
func (in *Input) sweep(ctx context.Context) {
	ticker := time.NewTicker(sweepEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		// A shelf is listed only from the start of a prefix, and each key starts with a digest.
		for _, first := range digestAlphabet {
			if err := in.sweepPrefix(ctx, string(first)); err != nil {
				in.log.Warn("old alerts could not be forgotten", "cause", err)
				break
			}
		}
	}
}

func (in *Input) sweepPrefix(ctx context.Context, prefix string) error {
	notes, err := in.shelf().List(ctx, prefix, 2*maxPaged)
	if err != nil {
		return err
	}
	var stale []string
	for _, note := range notes {
		if _, live := readPaged(note); !live {
			stale = append(stale, note.Key)
		}
	}
	return in.forget(ctx, stale)
}
