package bridge

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"
)

const (
	// NodeTimeout is how long a node may go without a turn before the others
	// take over its work.
	NodeTimeout = 8 * time.Second
	// handOverAfter is how long an exclusive link stays down on one node before
	// another, which may have a better path to it, gets a try.
	handOverAfter = 15 * time.Second

	leaseSpace = "lease"
)

// A lease gives an exclusive link to one node, for as long as that node lives.
// It also shows the other nodes how the link is doing.
type lease struct {
	Node NodeID `json:"node"`
	// WantedBy is a node that asks for a try, because the link is Stuck.
	WantedBy NodeID    `json:"wanted_by,omitempty"`
	Stuck    bool      `json:"stuck,omitempty"`
	Name     string    `json:"name"`
	State    LinkState `json:"state"`
	Since    time.Time `json:"since"`
	Fault    string    `json:"fault,omitempty"`
	Detail   string    `json:"detail,omitempty"`
}

func (link *LinkConfig) leased() bool { return link.Exclusive || link.Node != "" }

func readLease(v View, link string) (l lease, err error) {
	note, err := v.Note(leaseSpace, link)
	if errors.Is(err, ErrNotFound) {
		return l, nil
	} else if err != nil {
		return l, err
	}
	return l, json.Unmarshal(note.Value, &l)
}

// renewLeases decides which links this node drives.
func (d *dispatcher) renewLeases(w *work, r *round, alive []NodeID) error {
	r.driving = map[string]bool{}
	for _, link := range w.Links() {
		if link.Node != "" && !strings.EqualFold(link.Node, w.config.Node) {
			continue
		}
		if r.driving[link.Name] = true; !link.leased() {
			continue
		}
		l, err := readLease(w, link.Name)
		// Only a change needs the lock, and is then worked out again under it.
		if err == nil && d.nextLease(w, link.Name, l, alive) != l {
			if err = w.Lock(leaseSpace + " " + link.Name); err == nil {
				l, err = d.changeLease(w, link.Name)
			}
		}
		if err != nil {
			return err
		}
		r.driving[link.Name] = l.Node == w.node
	}
	return nil
}

func (d *dispatcher) changeLease(w *work, link string) (lease, error) {
	l, err := readLease(w, link)
	if err != nil {
		return l, err
	}
	alive, err := w.Nodes()
	if err != nil {
		return l, err
	}
	l = d.nextLease(w, link, l, alive)
	return l, keepJSON(w, leaseSpace, link, l)
}

func (d *dispatcher) nextLease(w *work, link string, l lease, alive []NodeID) lease {
	if !slices.Contains(alive, l.WantedBy) {
		l.WantedBy = 0
	}
	switch {
	case !slices.Contains(alive, l.Node):
		l = lease{Node: w.node, State: Untried}
	case l.Node != w.node && l.Stuck && l.WantedBy == 0:
		l.WantedBy = w.node
	}
	if l.Node != w.node || d.drivers[link] == nil {
		return l
	}
	d.lanes.with(link, func(own *lane) {
		var status LinkStatus
		status.setHealth(own)
		l.Name, l.State, l.Since, l.Fault, l.Detail = w.config.Node, own.state, own.since.UTC(), status.LastError, status.Detail
		if l.Stuck = own.state == Down && time.Since(own.since) >= handOverAfter; !l.Stuck {
			l.WantedBy = 0
		} else if l.WantedBy != 0 && own.busy == 0 {
			l = lease{Node: l.WantedBy, State: Down, Since: l.Since, Fault: l.Fault, Detail: l.Detail}
		}
	})
	return l
}

// A driver is one call of a link's Run.
type driver struct {
	stop    context.CancelFunc
	stopped chan struct{}
}

// drive runs exactly the named links.
func (d *dispatcher) drive(driving map[string]bool) {
	for name, running := range d.drivers {
		if !driving[name] {
			running.stop()
			d.retired[name] = running
			delete(d.drivers, name)
		}
	}
	for name, link := range d.Directory().links {
		if !driving[name] || d.drivers[name] != nil {
			continue
		}
		ctx, stop := context.WithCancel(context.WithoutCancel(d.sending))
		previous, next := d.retired[name], &driver{stop: stop, stopped: make(chan struct{})}
		d.drivers[name] = next
		d.lanes.with(name, func(l *lane) { *l = lane{state: Untried, since: time.Now(), busy: l.busy} })
		go func() {
			defer close(next.stopped)
			if previous != nil {
				<-previous.stopped
			}
			link.Link.Run(ctx, reporter{d.Bridge, name})
		}()
	}
}

// stopLinks ends every Run, and waits for them as long as they are allowed.
func (d *dispatcher) stopLinks() {
	d.drive(nil)
	patience := time.After(logOffTime)
	for _, retired := range d.retired {
		select {
		case <-retired.stopped:
		case <-patience:
			return
		}
	}
}

// showLease replaces this node's view of a link with that of the node driving it.
func (s *LinkStatus) showLease(v View, self NodeID) error {
	l, err := readLease(v, s.Name)
	if err != nil {
		return err
	}
	alive, err := v.Nodes()
	switch s.Node = l.Name; {
	case l.Node == self:
	case !slices.Contains(alive, l.Node):
		s.State, s.Node, s.LastError, s.Detail = Down, "", "no node is driving this link", ""
	default:
		s.State, s.Since, s.LastError, s.Detail, s.ErrorAt = l.State, l.Since, l.Fault, l.Detail, l.Since
	}
	return err
}
