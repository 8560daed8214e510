package directory

import (
	"cmp"
	"fmt"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

const (
	// maxReach bounds a group whose members are forwarded to groups in turn.
	maxReach = 2 * MaxMembers
	// maxReasons keeps a large group's timeline readable.
	maxReasons = 50
)

// A Meaning is who a recipient is at one moment.
type Meaning struct {
	Targets []page.Target
	// Why tells of each forward, shift and suspension that had a part in it.
	Why []string
}

// Resolve finds who a recipient is at a time, for the operator, who passes all guards.
func (d *Directory) Resolve(recipient string, at time.Time) (Meaning, *page.Refusal) {
	return d.resolve(recipient, at, pass{trusted: true})
}

// resolve asks for the code of the name or number addressed. Those whom it leads to need none.
func (d *Directory) resolve(recipient string, at time.Time, p pass) (Meaning, *page.Refusal) {
	who, refusal := d.identify(recipient)
	if refusal == nil && who.suspended {
		refusal = unknown(d.plain(recipient))
	}
	if refusal == nil {
		refusal = d.checkGuards(p, who)
	}
	if refusal != nil {
		return Meaning{}, refusal
	}
	if who.devices != nil && d.forwardAt(who, at) == nil {
		return Meaning{Targets: []page.Target{{Name: recipient, Devices: who.devices}}}, nil // most pages
	}
	w := walk{Directory: d, at: at, reached: map[string]bool{}}
	w.follow(who)
	if w.untold > 0 {
		w.Why = append(w.Why, fmt.Sprintf("and %d more forwards, shifts and suspensions", w.untold))
	}
	switch {
	case len(w.Targets) == 0:
		return Meaning{}, page.Refuse(page.UnknownRecipient, "%q leads to nobody: all whom it names are suspended or gone", recipient)
	case len(w.Targets) > maxReach:
		return Meaning{}, page.Refuse(page.Unsupported, "with its forwards and schedules %q means %d people, and the limit is %d", recipient, len(w.Targets), maxReach)
	}
	return w.Meaning, nil
}

// An identity is a recipient as the directory has it, before forwards and shifts.
type identity struct {
	// name is as it was written.
	name, key string
	named
	// devices are those of a subscriber, or of an address that a route matches.
	devices []page.Device
	// holder is the subscriber whose number such an address is, if anybody's.
	holder *Subscriber
}

func (d *Directory) identify(recipient string) (identity, *page.Refusal) {
	if len(recipient) > maxAddress || hasControl(recipient) {
		return identity{}, refuseAddress()
	}
	address := d.plain(recipient)
	who := identity{name: recipient, key: fold(address)}
	if who.named = d.lookUp(who.key); who.exists() {
		if who.subscriber != nil {
			who.devices = who.subscriber.Devices
		}
		return who, nil
	}
	var refusal *page.Refusal
	if who.devices, refusal = d.route(address); refusal == nil && d.stored.tree.Len() > 0 {
		if who.holder = d.holder(who.devices); who.holder != nil {
			who.suspended = d.lookUp(d.Key(who.holder.Name)).suspended
		}
	}
	return who, refusal
}

func unknown(address string) *page.Refusal {
	return page.Refuse(page.UnknownRecipient, "there is no recipient %q here", address)
}

// Devices returns a subscriber's own, or those that a route gives an address, or nil.
func (d *Directory) Devices(recipient string) []page.Device {
	who, _ := d.identify(recipient)
	return who.devices
}

// IsSuspended reports whether a recipient is a suspended name, or the number of one.
func (d *Directory) IsSuspended(recipient string) bool {
	who, _ := d.identify(recipient)
	return who.suspended
}

func (d *Directory) checkGuards(p pass, who identity) *page.Refusal {
	switch {
	case p.trusted || who.devices == nil:
		return nil
	case who.subscriber != nil:
		return d.checkCode(p, who.name, who.subscriber.AuthorizationCode)
	}
	refusal := d.checkCode(p, who.name, d.guardsOf(who.key)...)
	for _, device := range who.devices {
		refusal = cmp.Or(refusal, d.checkCode(p, device.Address, d.guardsOf(device.Address)...))
	}
	return refusal
}

// A walk follows forwards, schedules and groups down to people, each of them once.
type walk struct {
	*Directory
	Meaning
	at time.Time
	// reached says whether a name led to anybody. It is false while the name is being
	// followed, so a loop leads to nobody, and the step before it makes up for that.
	reached map[string]bool
	untold  int
}

func (w *walk) tell(format string, args ...any) {
	if len(w.Why) < maxReasons {
		w.Why = append(w.Why, fmt.Sprintf(format, args...))
	} else {
		w.untold++
	}
}

// visit reports whether a name leads to anybody.
func (w *walk) visit(name string) bool {
	who, refusal := w.identify(name)
	if refusal != nil {
		w.tell("%s is passed over: %s", name, refusal.Text)
		return false
	}
	return w.follow(who)
}

func (w *walk) follow(who identity) (reached bool) {
	if reached, seen := w.reached[who.key]; seen {
		return reached
	}
	w.reached[who.key] = false
	if who.suspended {
		w.tell("%s is suspended, and is passed over", who.name)
		return false
	}
	reached = w.followForward(who) || w.followOwn(who)
	w.reached[who.key] = reached
	return reached
}

func (w *walk) followForward(who identity) bool {
	f := w.forwardAt(who, w.at)
	if f == nil {
		return false
	}
	name := who.name
	if w.Key(f.Name) != who.key {
		name += ", a device of " + f.Name + ","
	}
	w.tell("%s is forwarded to %s until %s, by %s", name, f.To, w.clock(f.Until), f.By)
	if w.visit(f.To) {
		return true
	}
	w.tell("that forward leads to nobody else, so %s is paged after all", who.name)
	return false
}

func (w *walk) followOwn(who identity) (reached bool) {
	switch {
	case who.group != nil:
		for _, member := range who.group.Members {
			reached = w.visit(member) || reached
		}
		return reached
	case who.schedule != nil:
		shifts, posted := w.shiftsAt(who.schedule, w.at)
		changed := ""
		if posted != nil {
			changed = ", as changed by " + posted.By
		}
		for _, shift := range shifts {
			name := w.Spelling(shift.Who)
			w.tell("%s is on duty for %s until %s%s", name, who.name, w.clock(shift.End), changed)
			reached = w.visit(name) || reached
		}
		if reached {
			return true
		}
		w.tell("%s has nobody on duty to page, and falls back on %s", who.name, who.schedule.Fallback)
		return w.visit(who.schedule.Fallback)
	}
	w.Targets = append(w.Targets, page.Target{Name: who.name, Devices: who.devices})
	return true
}

// clock writes a time for a person.
func (d *Directory) clock(t time.Time) string {
	return t.In(d.config.TimeZone).Format("2006-01-02 15:04 MST")
}
