package dispatch

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Accepting a page is cheaper than sending it, so under a flood the senders
// would take the processor from a link that could have kept up. While a fast
// link is behind, routine pages for it are therefore accepted a moment later.
// They would only have waited in its queue.
const (
	// behindBy is how many pages beyond its window make a link behind.
	behindBy = 128
	// holdBack is the longest that a sender waits. A link is fast if it has
	// finished a page within that time.
	holdBack = 20 * time.Millisecond
)

// A throttle holds a channel for each link that is behind, closed when it is no longer.
type throttle struct {
	mu     sync.Mutex
	behind map[string]chan struct{}
}

func (t *throttle) set(links []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for link, caughtUp := range t.behind {
		if !slices.Contains(links, link) {
			close(caughtUp)
			delete(t.behind, link)
		}
	}
	for _, link := range links {
		if t.behind == nil {
			t.behind = map[string]chan struct{}{}
		}
		if t.behind[link] == nil {
			t.behind[link] = make(chan struct{})
		}
	}
}

// Throttle holds a routine page back while its link is behind.
func (d *Dispatcher) Throttle(ctx context.Context, p *directory.Plan) {
	if len(p.Targets) != 1 || len(p.Targets[0].Devices) == 0 || p.Message.Priority == page.High {
		return
	}
	t := &d.throttle
	t.mu.Lock()
	caughtUp := t.behind[p.Targets[0].Devices[0].Link]
	t.mu.Unlock()
	if caughtUp == nil {
		return
	}
	select {
	case <-caughtUp:
	case <-time.After(holdBack):
	case <-ctx.Done():
	}
}

// measureQueue notes whether a link with pages ready is behind. It returns how many of
// them are unclaimed, or -1 if the link is not fast.
func (c *claimer) measureQueue(link string) (unclaimed int, err error) {
	var fast bool
	var busy int
	c.dispatcher.health.with(link, func(l *linkHealth) { fast, busy = l.state == Up && time.Since(l.finishedAt) < holdBack, l.busy })
	if !fast {
		return -1, nil
	}
	limit := c.tx.Directory.Window(link) + behindBy
	waiting, err := c.tx.Store.Waiting(link, limit)
	if waiting == limit {
		c.round.behind = append(c.round.behind, link)
	}
	return waiting - busy, err
}
