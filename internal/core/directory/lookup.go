package directory

import (
	"cmp"
	"crypto/sha256"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A named is what a name stands for. It is one of the three, or else none.
type named struct {
	subscriber *Subscriber
	group      *Group
	schedule   *schedule
	suspended  bool
}

func (n named) exists() bool { return n != named{} }

// kind is "route" for what is no name.
func (n named) kind() string {
	switch {
	case n.subscriber != nil:
		return "subscriber"
	case n.group != nil:
		return "group"
	case n.schedule != nil:
		return "schedule"
	}
	return "route"
}

// name is spelled as where it was defined.
func (n named) name() string {
	switch {
	case n.subscriber != nil:
		return n.subscriber.Name
	case n.group != nil:
		return n.group.Name
	}
	return n.schedule.Name
}

// escalation is the name's own, or nil.
func (n named) escalation() *Escalation {
	switch {
	case n.subscriber != nil:
		return n.subscriber.Escalate
	case n.group != nil:
		return n.group.Escalate
	case n.schedule != nil:
		return n.schedule.Escalate
	}
	return nil
}

// lookUp finds a name in the files, or else in the store.
func (d *Directory) lookUp(key string) named {
	if n := (named{subscriber: d.subscribers[key], group: d.groups[key], schedule: d.schedules[key]}); n.exists() {
		return n
	}
	if e := d.first(byName, key); e != nil {
		return named{subscriber: e.Subscriber, group: e.Group, suspended: e.Suspended}
	}
	return named{}
}

func (d *Directory) inFiles(key string) bool {
	return d.subscribers[key] != nil || d.groups[key] != nil || d.schedules[key] != nil
}

// Kind returns "subscriber", "group" or "schedule", and "route" for what is no name.
func (d *Directory) Kind(name string) string { return d.lookUp(d.Key(name)).kind() }

// InFiles reports whether a name comes from the configuration's files.
func (d *Directory) InFiles(name string) bool { return d.inFiles(d.Key(name)) }

// locatedBy returns the subscriber who has a location token, or nil.
func (d *Directory) locatedBy(token setting.Secret) *Subscriber {
	hash := sha256.Sum256([]byte(token))
	if e := d.first(byLocationHash, string(hash[:])); e != nil && !e.Suspended {
		return cmp.Or(d.located[hash], e.Subscriber)
	}
	return d.located[hash]
}

// guardsOf returns the authorization codes that guard an address.
func (d *Directory) guardsOf(address string) []setting.Secret {
	key := d.Key(address)
	codes := slices.Clip(d.guards[key])
	for e := range d.find(byGuarded, key) {
		codes = append(codes, e.Subscriber.AuthorizationCode)
	}
	return codes
}

// owners is the subscribers who have a device: some of those who list it first, and
// some of the others. Two of each are enough to tell whether it is one person's.
type owners struct{ first, later [2]*Subscriber }

func addOwner(to *[2]*Subscriber, s *Subscriber) (room bool) {
	if to[0] == nil || to[0] == s {
		to[0] = s
		return true
	}
	to[1] = cmp.Or(to[1], s)
	return false
}

func (d *Directory) ownersOf(address string) owners {
	key := d.Key(address)
	o := d.owners[key]
	for e := range d.find(byFirstDevice, key) {
		if !addOwner(&o.first, e.Subscriber) {
			break
		}
	}
	for e := range d.find(byLaterDevice, key) {
		if !addOwner(&o.later, e.Subscriber) {
			break
		}
	}
	return o
}

// Owner returns a subscriber who has a device with this address and is not suspended, or nil.
func (d *Directory) Owner(address string) *Subscriber {
	o := d.ownersOf(address)
	for _, s := range [...]*Subscriber{o.first[0], o.first[1], o.later[0], o.later[1]} {
		if s != nil && !d.lookUp(d.Key(s.Name)).suspended {
			return s
		}
	}
	return nil
}

// shortestWorldwide is the length of a phone number with its area code. A shorter
// address is one terminal's own, and on another link is somebody else's.
const shortestWorldwide = 10

// holder returns whose number an address is: the one subscriber who lists it first, or
// else the only one who has it. A ward's phone that is everybody's last resort is nobody's.
func (d *Directory) holder(devices []page.Device) *Subscriber {
	for _, device := range devices {
		o := d.ownersOf(device.Address)
		some := o.first
		if some[0] == nil {
			some = o.later
		}
		if s := some[0]; s != nil && some[1] == nil &&
			(device.Link == "" || len(device.Address) >= shortestWorldwide || slices.Contains(s.Devices, device)) {
			return s
		}
	}
	return nil
}
