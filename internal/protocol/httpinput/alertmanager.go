package httpinput

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// The writes for a group come in an order that a crash cannot turn into silence. A page
// is stored before its note, and cleared before its note goes. The sender, which had no
// answer, posts again, and the bridge knows a page that it has already by its Ref.

type outcome struct {
	Tracking string `json:"tracking,omitempty"`
	Paged    int64  `json:"paged"`
	Cleared  int    `json:"cleared"`
}

// alerts takes a group from Alertmanager or Grafana.
func (x *exchange) alerts(ctx context.Context) error {
	body, err := x.read(ctx, maxAlertsBody)
	if err != nil {
		return err
	}
	g, err := parseGroup(body)
	if err != nil {
		return err
	}
	m := bridge.Message{Origin: x.origin(), Recipient: strings.TrimSpace(x.r.PathValue("recipient"))}
	m.Origin.Sender = cmp.Or(x.account, "alertmanager") // the peers of a cluster are one sender
	scope := digest(x.account, strings.ToLower(m.Recipient)) + "/"
	pages, stale, err := x.recall(ctx, scope)
	if err != nil {
		return err
	}
	// A page that is refused must not keep the others from being cleared.
	done, pageErr := x.pageFiring(ctx, m, scope, g, pages)
	over, clearErr := x.clearOver(ctx, g, pages)
	if err := cmp.Or(clearErr, x.forget(ctx, append(stale, over...)), pageErr); err != nil {
		return err
	}
	done.Cleared = len(over)
	x.write(http.StatusOK, done)
	return nil
}

// pageFiring pages the new episodes. A group that brings no news is a repeat.
func (x *exchange) pageFiring(ctx context.Context, m bridge.Message, scope string, g *group, pages []*paged) (outcome, error) {
	earlier := pagesByAlert(g.firing, pages)
	alerts := slices.DeleteFunc(slices.Clone(g.firing), func(a alert) bool { return earlier[a.id] != nil })
	if len(alerts) == 0 && g.resolved == 0 {
		var err error
		if alerts, err = x.uncovered(ctx, g.firing, earlier); err != nil {
			return outcome{}, err
		}
		m.Body.Text = " (still firing)" // at the end, so that a rule which matches the start applies again
	}
	if len(alerts) == 0 {
		return outcome{}, nil
	}
	slices.SortFunc(alerts, mostUrgentFirst)
	m.Body.Text = textOf(alerts) + m.Body.Text
	m.Priority, m.Origin.Ref = alerts[0].priority, refOf(alerts)
	ticket, err := x.bridge.Submit(ctx, x.submission(m))
	if err != nil {
		return outcome{}, err
	}
	done := outcome{Tracking: ticket.Tracking}
	if !ticket.Repeat {
		done.Paged = count(alerts)
	}
	return done, x.remember(ctx, newPaged(scope, ticket.ID, alerts))
}

// pagesByAlert finds the pages that named each alert's present episode.
func pagesByAlert(firing []alert, pages []*paged) map[alertID][]*paged {
	byID, found := map[alertID]alert{}, map[alertID][]*paged{}
	for _, a := range firing {
		byID[a.id] = a
	}
	for _, p := range pages {
		for id := range p.Starts {
			if a, fires := byID[id]; fires && p.names(a) {
				found[id] = append(found[id], p)
			}
		}
	}
	return found
}

func refOf(alerts []alert) string {
	episodes := make([]string, len(alerts))
	for i, a := range alerts {
		episodes[i] = fmt.Sprint(a.id, " ", a.start)
	}
	return "alerts-" + digest(episodes...)
}

// uncovered returns the alerts for which no earlier page still stands.
func (x *exchange) uncovered(ctx context.Context, firing []alert, earlier map[alertID][]*paged) (due []alert, err error) {
	stands := map[*paged]bool{}
	for _, a := range firing {
		covered := false
		for _, p := range earlier[a.id] {
			if _, asked := stands[p]; !asked {
				if stands[p], err = x.covers(ctx, p); err != nil {
					return nil, err
				}
			}
			if covered = stands[p]; covered {
				break
			}
		}
		if !covered {
			due = append(due, a)
		}
	}
	return due, nil
}

// covers asks whether a page still stands, and if so keeps its note from expiring.
func (x *exchange) covers(ctx context.Context, p *paged) (bool, error) {
	covers, err := x.bridge.Covers(ctx, p.Page)
	switch {
	case errors.Is(err, bridge.ErrNotFound): // erased, with any answer that it had
		return false, nil
	case covers && time.Since(p.Heard) > renewAfter:
		p.Heard = time.Now()
		return true, x.remember(ctx, p)
	}
	return covers, err
}

// clearOver strikes off the episodes that are over, and clears each page that has none
// left. It returns the keys of those pages' notes. An alert that is merely missing from
// the group ends nothing: it may be silenced, or not have reached this peer yet.
func (x *exchange) clearOver(ctx context.Context, g *group, pages []*paged) (over []string, err error) {
	for _, p := range pages {
		before := len(p.Starts)
		maps.DeleteFunc(p.Starts, func(id alertID, start int64) bool {
			latest, ended := g.over[id]
			return ended && start <= latest
		})
		if len(p.Starts) == 0 {
			if err := x.bridge.ClearPage(ctx, p.Page); err != nil && !errors.Is(err, bridge.ErrNotFound) {
				return over, err
			}
			over = append(over, p.key)
		} else if len(p.Starts) < before {
			if err := x.remember(ctx, p); err != nil {
				return over, err
			}
		}
	}
	return over, nil
}
