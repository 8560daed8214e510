package directory

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
)

// maxDevices bounds a stored subscriber, which is written without a file's review.
const maxDevices = 20

// Problems checks an entry that this directory holds, as New checks a file. Its work
// follows the entry and the groups around it, not the size of the directory.
func (d *Directory) Problems(e *Entry, now time.Time) []setting.Problem {
	b := directoryBuilder{Directory: d, counted: map[*Group][]string{}, finished: true}
	ahead := from(now)
	switch {
	case !e.End().IsZero() && !e.End().After(now):
	case e.Forward != nil:
		b.checkForward(e.Forward, ahead)
	case e.Shift != nil:
		b.checkPosted(e.Shift, ahead)
	case d.inFiles(e.ID.nameKey()):
		b.problem("name", "a file has this name too, and the file's is in force: remove one of them")
	case e.Subscriber != nil:
		s := e.Subscriber
		b.checkStoredName(e.ID, s.key(), s.Name)
		if b.checkDevices(s.key(), e.Devices()); len(s.Devices) > maxDevices {
			b.problem(s.key()+".devices", "there are %d, and the limit is %d", len(s.Devices), maxDevices)
		}
		b.checkLocation(s)
		b.checkEscalation(s.key(), "subscriber", s.Name, s.Escalate)
	case e.Group != nil:
		g := d.Entry(e.ID).Group
		b.checkStoredName(e.ID, "group."+g.Name, g.Name)
		b.checkGroup(g)
		b.checkEscalation("group."+g.Name, "group", g.Name, g.Escalate)
		if len(b.problems) == 0 {
			b.checkHolders(g)
			b.checkLoop("group."+g.Name+".members", g.Name, ahead)
		}
	}
	return b.problems
}

// End is when a forward or a shift is over, and zero for a name.
func (e *Entry) End() time.Time {
	switch {
	case e.Forward != nil:
		return e.Forward.Until
	case e.Shift != nil:
		return e.Shift.End
	}
	return time.Time{}
}

// Ended returns the forwards and posted shifts that were over by a time.
func (d *Directory) Ended(by time.Time) (ended []*Entry) {
	for _, in := range []index{byForwarded, bySchedule} {
		for _, e := range d.scan(in) {
			if !e.End().After(by) {
				ended = append(ended, e)
			}
		}
	}
	return ended
}

func (b *directoryBuilder) checkStoredName(id EntryID, key, name string) {
	if b.checkName(key, name); hasControl(name) {
		b.problem(key, "a name is one line, with no tabs")
	}
	if len(b.problems) == 0 && b.Key(name) != id.nameKey() {
		b.problem(key, "the name ends in the bridge's own domain, and so is never matched: make it again as %q", b.plain(name))
	}
}

func (b *directoryBuilder) checkForward(f *Forward, ahead period) {
	b.need("name", f.Name, "")
	if b.need("to", f.To, ""); !f.Until.After(f.From) {
		b.problem("until", "the forward must end after it starts")
	}
	if during, some := f.period().within(ahead); some {
		b.checkLoop("to", f.Name, during)
	}
}

func (b *directoryBuilder) checkPosted(shift *PostedShift, ahead period) {
	if b.schedules[b.Key(shift.Schedule)] == nil {
		b.problem("schedule", "there is no schedule %q", shift.Schedule)
	}
	b.checkShift("", shift.Shift, "")
	if during, some := shift.period().within(ahead); some {
		b.checkLoop("who", shift.Schedule, during)
	}
}

func (b *directoryBuilder) checkLoop(key, name string, during period) {
	if loop := b.loop(name, during); loop != "" {
		b.problem(key, "this makes a loop (%s): name somebody else", loop)
	}
}

// maxUsers is enough to tell an operator why a name cannot go.
const maxUsers = 5

// Users names some of what refers to a stored name, at a time or later.
func (d *Directory) Users(name string, now time.Time) []string {
	key := d.Key(name)
	users := slices.Clone(d.users[key])
	for e := range d.find(byUsed, key) {
		if len(users) == maxUsers {
			break
		}
		if e.End().IsZero() || e.End().After(now) {
			users = append(users, e.String())
		}
	}
	return users
}
