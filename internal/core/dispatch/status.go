package dispatch

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

// LinkStatus is how a link, or a host's queue, is doing.
type LinkStatus struct {
	// Name starts with '@' for a host: "@account:", "@alias:" or "@url:".
	Name string
	// Type is the link's Type; "push" or "poll" for a host; or empty for a link
	// that no longer exists.
	Type   string
	State  LinkState
	Since  time.Time
	Paused bool
	// Node names the node that drives a link which only one may.
	Node string
	// LastError is the latest fault, which may be over, and Detail its cause.
	LastError, Detail string
	ErrorAt           time.Time
	// Waiting counts its queue, and Oldest is the earliest arrival there.
	Waiting int
	Oldest  time.Time
	// Lines is nil unless the link is a Pool. The pointer keeps LinkStatus comparable.
	Lines *[]LineStatus
}

// Links returns every link, then every host that has an account or a queue.
func (d *Dispatcher) Links(ctx context.Context) ([]LinkStatus, error) {
	var depths map[string]storage.Depth
	var paused map[string]bool
	err := d.store.View(ctx, func(v storage.View) (err error) {
		if depths, err = v.Depths(); err == nil {
			paused, err = work.PausedLinks(v)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	types := d.work.Directory().Queues()
	for name := range depths {
		if _, known := types[name]; !known && directory.IsHost(name) {
			types[name] = "push"
		} else if !known {
			types[name] = ""
		}
	}
	var links, hosts []LinkStatus
	for _, name := range slices.Sorted(maps.Keys(types)) {
		status := LinkStatus{Name: name, Type: types[name], Paused: paused[name], Waiting: depths[name].Waiting, Oldest: depths[name].Oldest}
		d.health.with(name, status.setHealth)
		if link := d.work.Directory().Link(name); link != nil && leased(link) && err == nil {
			err = d.store.View(ctx, func(v storage.View) error { return status.showLease(v, d.store.Node()) })
		}
		if link := d.work.Directory().Link(name); link != nil && err == nil {
			status.Lines, err = d.lines(ctx, link)
		}
		if directory.IsHost(name) {
			hosts = append(hosts, status)
		} else {
			links = append(links, status)
		}
	}
	return append(links, hosts...), err
}

func (s *LinkStatus) setHealth(l *linkHealth) {
	s.State, s.Since, s.ErrorAt = l.state, l.since, l.errAt
	if l.lastErr != nil {
		s.LastError, s.Detail = l.lastErr.Text, ""
		if l.lastErr.Err != nil {
			s.Detail = l.lastErr.Err.Error()
		}
	}
	if l.deaf != nil && l.state != Down {
		s.State, s.Since, s.ErrorAt, s.LastError, s.Detail = Down, l.deafSince, l.deafSince, l.deaf.Error(), ""
	}
}

// stalled is how long the dispatcher may go without completing a turn.
const stalled = 10 * time.Second

// Health proves that the store takes a synced write and that the dispatcher
// turns. It says nothing of the links.
func (d *Dispatcher) Health(ctx context.Context) error {
	err := d.store.Update(ctx, func(tx storage.Tx) error {
		return tx.SetNote(page.Note{Space: "health", Value: []byte(tx.Now().Format(time.RFC3339Nano))})
	})
	if err != nil {
		return fmt.Errorf("the store cannot be written: %w", err)
	}
	for _, last := range []*time.Time{d.lastTurn.Load(), d.lastTimers.Load()} {
		if last == nil || time.Since(*last) > stalled {
			return fmt.Errorf("the dispatcher has not completed a turn in the last %s", stalled)
		}
	}
	return nil
}
