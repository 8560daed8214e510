package dispatch

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/core/work"
)

const (
	// handOverAfter is how long an exclusive link stays down on one node before
	// another, which may have a better path to it, gets a try.
	handOverAfter = 15 * time.Second

	leaseSpace = "lease"
)

// A lease gives an exclusive link to one node, for as long as that node lives.
// It also shows the other nodes how the link is doing.
type lease struct {
	Node record.NodeID `json:"node"`
	// WantedBy is a node that asks for a try, because the link is Stuck.
	WantedBy record.NodeID `json:"wanted_by,omitempty"`
	Stuck    bool          `json:"stuck,omitempty"`
	Name     string        `json:"name"`
	State    LinkState     `json:"state"`
	Since    time.Time     `json:"since"`
	Fault    string        `json:"fault,omitempty"`
	Detail   string        `json:"detail,omitempty"`
}

func leased(link *directory.LinkConfig) bool { return link.Exclusive || link.Node != "" }

func readLease(v storage.View, link string) (l lease, err error) {
	note, err := v.Note(leaseSpace, link)
	if errors.Is(err, page.ErrNotFound) {
		return l, nil
	} else if err != nil {
		return l, err
	}
	return l, json.Unmarshal(note.Value, &l)
}

// renewLeases decides which links this node drives.
func (d *Dispatcher) renewLeases(w *work.Tx, r *round, alive []record.NodeID) error {
	r.driving = map[string]bool{}
	for _, link := range w.Directory.Links() {
		if link.Node != "" && !strings.EqualFold(link.Node, w.Directory.Config().Node) {
			continue
		}
		if r.driving[link.Name] = true; !leased(&link) {
			continue
		}
		l, err := readLease(w.Store, link.Name)
		// Only a change needs the lock, and is then worked out again under it.
		if err == nil && d.nextLease(w, link.Name, l, alive) != l {
			if err = w.Store.Lock(leaseSpace + " " + link.Name); err == nil {
				l, err = d.changeLease(w, link.Name)
			}
		}
		if err != nil {
			return err
		}
		r.driving[link.Name] = l.Node == w.Node
	}
	return nil
}

func (d *Dispatcher) changeLease(w *work.Tx, link string) (lease, error) {
	l, err := readLease(w.Store, link)
	if err != nil {
		return l, err
	}
	alive, err := w.Store.Nodes()
	if err != nil {
		return l, err
	}
	l = d.nextLease(w, link, l, alive)
	return l, storage.KeepJSON(w.Store, leaseSpace, link, l)
}

func (d *Dispatcher) nextLease(w *work.Tx, link string, l lease, alive []record.NodeID) lease {
	if !slices.Contains(alive, l.WantedBy) {
		l.WantedBy = 0
	}
	switch {
	case !slices.Contains(alive, l.Node):
		l = lease{Node: w.Node, State: Untried}
	case l.Node != w.Node && l.Stuck && l.WantedBy == 0:
		l.WantedBy = w.Node
	}
	if l.Node != w.Node || d.drivers[link] == nil {
		return l
	}
	d.health.with(link, func(own *linkHealth) {
		var status LinkStatus
		status.setHealth(own)
		l.Name, l.State, l.Since, l.Fault, l.Detail = w.Directory.Config().Node, own.state, own.since.UTC(), status.LastError, status.Detail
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
func (d *Dispatcher) drive(driving map[string]bool) {
	for name, running := range d.drivers {
		if !driving[name] {
			running.stop()
			d.retired[name] = running
			delete(d.drivers, name)
		}
	}
	for _, link := range d.work.Directory().Links() {
		name := link.Name
		if !driving[name] || d.drivers[name] != nil {
			continue
		}
		ctx, stop := context.WithCancel(context.WithoutCancel(d.sending))
		previous, next := d.retired[name], &driver{stop: stop, stopped: make(chan struct{})}
		d.drivers[name] = next
		d.health.with(name, func(l *linkHealth) { *l = linkHealth{state: Untried, since: time.Now(), busy: l.busy} })
		go func() {
			defer close(next.stopped)
			if previous != nil {
				<-previous.stopped
			}
			link.Link.Run(ctx, d.reporter(name))
		}()
	}
}

// stopLinks ends every Run, and waits for them as long as they are allowed.
func (d *Dispatcher) stopLinks() {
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
func (s *LinkStatus) showLease(v storage.View, self record.NodeID) error {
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
