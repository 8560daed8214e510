package dispatch

import (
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

// A linkPlace says whether this node is to drive a link, and if not, how it is doing.
type linkPlace struct{ here, downElsewhere, paused bool }

// placeLinks decides which links this node drives.
func (u *upkeep) placeLinks(w *work.Tx, alive living) (map[string]linkPlace, error) {
	paused, err := work.PausedLinks(w.Store)
	places := map[string]linkPlace{}
	for _, link := range w.Directory.Links() {
		l := lease{Node: w.Node}
		if err == nil && leased(&link) {
			l, err = u.renewLease(w, &link, alive)
		}
		if err == nil && u.links.driving(link.Name) {
			err = publishLines(w, &link)
		}
		places[link.Name] = linkPlace{here: l.Node == w.Node, downElsewhere: l.State == Down || !alive.has(l.Node), paused: paused[link.Name]}
	}
	return places, err
}

func (u *upkeep) renewLease(w *work.Tx, link *directory.LinkConfig, alive living) (lease, error) {
	l, err := readLease(w.Store, link.Name)
	if link.Node != "" && !strings.EqualFold(link.Node, w.Directory.Config().Node) {
		if l.Node == w.Node { // from before a reload
			l.Node = 0
		}
		return l, err
	}
	if err != nil || u.nextLease(w, link.Name, l, alive) == l {
		return l, err
	}
	// Only a change needs the lock, and is then worked out again under it.
	if err := w.Store.Lock(leaseSpace + " " + link.Name); err != nil {
		return l, err
	}
	if l, err = readLease(w.Store, link.Name); err == nil {
		alive, err = u.living(w)
	}
	if err != nil {
		return l, err
	}
	l = u.nextLease(w, link.Name, l, alive)
	return l, storage.KeepJSON(w.Store, leaseSpace, link.Name, l)
}

func (u *upkeep) nextLease(w *work.Tx, link string, l lease, alive living) lease {
	if !alive.has(l.WantedBy) {
		l.WantedBy = 0
	}
	switch {
	case !alive.has(l.Node):
		l = lease{Node: w.Node, State: Untried}
	case l.Node != w.Node && l.Stuck && l.WantedBy == 0:
		l.WantedBy = w.Node
	}
	if l.Node != w.Node || !u.links.driving(link) {
		return l
	}
	u.dispatcher.health.with(link, func(own *linkHealth) {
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
