package directory

import (
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/natural"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A Forward sends a recipient's pages to another for a time.
type Forward struct {
	Name  string    `json:"name"`
	To    string    `json:"to"`
	From  time.Time `json:"from"`
	Until time.Time `json:"until"`
	// By is who set it.
	By string `json:"by"`
}

// A period runs from its start up to, but not including, its end.
type period struct{ start, end time.Time }

func (p period) holds(t time.Time) bool { return !t.Before(p.start) && t.Before(p.end) }

// within returns the part of a period that lies in another, if any does.
func (p period) within(q period) (period, bool) {
	if q.start.After(p.start) {
		p.start = q.start
	}
	if q.end.Before(p.end) {
		p.end = q.end
	}
	return p, p.start.Before(p.end)
}

func (f *Forward) period() period { return period{f.From, f.Until} }

// Forwardable returns the name under which a recipient's forward is kept, and that
// forward's ID. For a subscriber's number it is the subscriber's name.
func (d *Directory) Forwardable(recipient string) (name string, id EntryID) {
	name = d.plain(recipient)
	if n := d.lookUp(d.Key(name)); n.exists() {
		name = n.name()
	} else if d.first(byForwarded, d.Key(name)) == nil {
		devices, refusal := d.route(name)
		if refusal != nil {
			devices = []page.Device{{Address: name}}
		}
		if holder := d.holder(devices); holder != nil {
			name = holder.Name
		}
	}
	return name, EntryID(forwardPrefix + d.Key(name))
}

// forwardsOf returns a recipient's own forward, and that of the subscriber whose number it is.
func (d *Directory) forwardsOf(who identity) (forwards []*Forward) {
	if e := d.first(byForwarded, who.key); e != nil {
		forwards = append(forwards, e.Forward)
	}
	if who.holder != nil {
		// Somebody may forward to one of their own devices, which then stands for itself.
		if e := d.first(byForwarded, d.Key(who.holder.Name)); e != nil && (d.Key(e.Forward.To) != who.key || len(who.holder.Devices) == 1) {
			forwards = append(forwards, e.Forward)
		}
	}
	return forwards
}

func (d *Directory) forwardAt(who identity, at time.Time) *Forward {
	for _, f := range d.forwardsOf(who) {
		if f.period().holds(at) {
			return f
		}
	}
	return nil
}

// Forward returns a recipient's, unless it has none or that has ended by a time.
func (d *Directory) Forward(recipient string, at time.Time) *Forward {
	_, id := d.Forwardable(recipient)
	if e := d.Entry(id); e != nil && at.Before(e.Forward.Until) {
		return e.Forward
	}
	return nil
}

// Forwards returns those that have not ended by a time, in order of name.
func (d *Directory) Forwards(at time.Time) []Forward {
	forwards := []Forward{}
	for _, e := range d.scan(byForwarded) {
		if at.Before(e.Forward.Until) {
			forwards = append(forwards, *e.Forward)
		}
	}
	slices.SortFunc(forwards, func(a, b Forward) int { return natural.Compare(a.Name, b.Name) })
	return forwards
}

// A hop is a recipient to whom another's pages go during a period.
type hop struct {
	to     string
	during period
}

// hops lists where a recipient's pages may go within a period.
func (d *Directory) hops(who identity, p period) (hops []hop) {
	for _, f := range d.forwardsOf(who) {
		if during, some := f.period().within(p); some {
			hops = append(hops, hop{f.To, during})
		}
	}
	switch {
	case who.group != nil:
		for _, member := range who.group.Members {
			hops = append(hops, hop{member, p})
		}
	case who.schedule != nil:
		for _, turn := range d.turns(who.schedule, p) {
			if len(turn.Who) == 0 {
				turn.Who = []string{who.schedule.Fallback}
			}
			for _, name := range turn.Who {
				hops = append(hops, hop{name, period{turn.Start, turn.End}})
			}
		}
	}
	return hops
}

// loop describes how a recipient's pages would come back to it at some moment of a
// period, or returns nothing. Forwards and shifts that never overlap make no loop.
func (d *Directory) loop(name string, p period) string {
	type visit struct {
		key        string
		start, end int64
	}
	origin, seen := d.Key(name), map[visit]bool{}
	var search func(path []string, p period) string
	search = func(path []string, p period) string {
		who, refusal := d.identify(path[len(path)-1])
		if len(path) > 1 && who.key == origin {
			return strings.Join(path, " > ")
		}
		this := visit{who.key, p.start.Unix(), p.end.Unix()}
		if refusal != nil || seen[this] {
			return ""
		}
		seen[this] = true
		for _, next := range d.hops(who, p) {
			if len(path) > 1 && who.holder != nil && d.Key(who.holder.Name) == origin {
				return strings.Join(append(path, who.holder.Name), " > ")
			}
			if found := search(append(path, next.to), next.during); found != "" {
				return found
			}
		}
		return ""
	}
	return search([]string{name}, p)
}
