package bridge

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"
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
}

// linkNames returns the type of each link and of each account's queue.
func (d *Directory) linkNames() map[string]string {
	types := map[string]string{}
	for name, link := range d.links {
		types[name] = link.Type
	}
	for name, account := range d.accounts {
		if account.Poll {
			types[accountPrefix+name] = "poll"
		} else if account.Push != nil {
			types[accountPrefix+name] = "push"
		}
	}
	return types
}

// Links returns every link, then every host that has an account or a queue.
func (b *Bridge) Links(ctx context.Context) ([]LinkStatus, error) {
	var depths map[string]Depth
	var paused map[string]bool
	err := b.store.View(ctx, func(v View) (err error) {
		if depths, err = v.Depths(); err == nil {
			paused, err = pausedLinks(v)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	types := b.Directory().linkNames()
	for name := range depths {
		if _, known := types[name]; !known && isHost(name) {
			types[name] = "push"
		} else if !known {
			types[name] = ""
		}
	}
	var links, hosts []LinkStatus
	for _, name := range slices.Sorted(maps.Keys(types)) {
		status := LinkStatus{Name: name, Type: types[name], Paused: paused[name], Waiting: depths[name].Waiting, Oldest: depths[name].Oldest}
		b.lanes.with(name, status.setHealth)
		if link := b.Directory().links[name]; link != nil && link.leased() && err == nil {
			err = b.store.View(ctx, func(v View) error { return status.showLease(v, b.store.Node()) })
		}
		if isHost(name) {
			hosts = append(hosts, status)
		} else {
			links = append(links, status)
		}
	}
	return append(links, hosts...), err
}

func (s *LinkStatus) setHealth(l *lane) {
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
func (b *Bridge) Health(ctx context.Context) error {
	err := b.store.Update(ctx, func(tx Tx) error {
		return tx.SetNote(Note{Space: "health", Value: []byte(tx.Now().Format(time.RFC3339Nano))})
	})
	if err != nil {
		return fmt.Errorf("the store cannot be written: %w", err)
	}
	if last := b.lastTurn.Load(); last == nil || time.Since(*last) > stalled {
		return fmt.Errorf("the dispatcher has not completed a turn in the last %s", stalled)
	}
	return nil
}
