package roster

import (
	"context"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// Hidden is shown in place of a secret. Given back, it keeps the secret as it is.
const Hidden = "***"

// A Subscriber has the keys of a [subscriber] table, and one more. It is also the stored form.
type Subscriber struct {
	// Devices are written link:address.
	Devices           []string       `json:"devices"`
	AuthorizationCode string         `json:"authorization_code,omitempty"`
	Location          *page.Location `json:"location,omitempty"`
	LocationToken     string         `json:"location_token,omitempty"`
	Escalate          *Escalate      `json:"escalate,omitempty"`
	Suspended         bool           `json:"suspended"`
}

// A Group has the keys of a [group] table, and one more. It is also the stored form.
type Group struct {
	Members   []string  `json:"members"`
	Escalate  *Escalate `json:"escalate,omitempty"`
	Suspended bool      `json:"suspended"`
}

// Escalate is an escalation as it is written, with After like "2m".
type Escalate struct {
	After string `json:"after"`
	To    string `json:"to"`
}

func (e *Escalate) read() (*directory.Escalation, error) {
	if e == nil {
		return nil, nil
	}
	var after setting.Duration
	if err := after.UnmarshalText([]byte(e.After)); err != nil {
		return nil, refuse(Invalid, `escalate.after: give the time to wait for an answer, like "90s" or "2m"`)
	}
	return &directory.Escalation{After: time.Duration(after), To: strings.TrimSpace(e.To)}, nil
}

func escalateOf(e *directory.Escalation) *Escalate {
	if e == nil {
		return nil
	}
	after := setting.Length(e.After)
	return &Escalate{After: after, To: e.To}
}

func (s *Subscriber) entry(id directory.EntryID, name string) (*directory.Entry, error) {
	escalation, err := s.Escalate.read()
	if err != nil {
		return nil, err
	}
	subscriber := &directory.Subscriber{
		Name: name, Location: s.Location, Escalate: escalation,
		AuthorizationCode: setting.Secret(s.AuthorizationCode), LocationToken: setting.Secret(s.LocationToken),
	}
	for _, text := range s.Devices {
		link, address, _ := strings.Cut(text, ":")
		device := page.Device{Link: strings.ToLower(strings.TrimSpace(link)), Address: strings.TrimSpace(address)}
		if device.Link == "" || device.Address == "" {
			return nil, refuse(Invalid, `devices: %q is no device: write link:address, like "terminal:5551001"`, text)
		}
		subscriber.Devices = append(subscriber.Devices, device)
	}
	if len(subscriber.Devices) == 0 {
		return nil, refuse(Invalid, `devices: list at least one, like "terminal:5551001"`)
	}
	return &directory.Entry{ID: id, Subscriber: subscriber, Suspended: s.Suspended}, nil
}

func subscriberOf(e *directory.Entry) Subscriber {
	s := Subscriber{
		AuthorizationCode: string(e.Subscriber.AuthorizationCode), LocationToken: string(e.Subscriber.LocationToken),
		Location: e.Subscriber.Location, Escalate: escalateOf(e.Subscriber.Escalate), Suspended: e.Suspended,
	}
	for _, device := range e.Devices() {
		s.Devices = append(s.Devices, device.String())
	}
	return s
}

func (s *Subscriber) secrets() [2]*string {
	return [...]*string{&s.AuthorizationCode, &s.LocationToken}
}

func (g *Group) entry(id directory.EntryID, name string) (*directory.Entry, error) {
	escalation, err := g.Escalate.read()
	group := &directory.Group{Name: name, Escalate: escalation}
	for _, member := range g.Members {
		group.Members = append(group.Members, strings.TrimSpace(member))
	}
	return &directory.Entry{ID: id, Group: group, Suspended: g.Suspended}, err
}

func groupOf(e *directory.Entry) Group {
	return Group{Members: append([]string{}, e.Group.Members...), Escalate: escalateOf(e.Group.Escalate), Suspended: e.Suspended}
}

// A Kind is a kind of name that the store can keep.
type Kind string

// The kinds.
const (
	SubscriberKind Kind = "subscriber"
	GroupKind      Kind = "group"
)

// KindOf returns the kind of a stored name, and nothing for any other.
func KindOf(d *directory.Directory, name string) Kind {
	switch e := d.Entry(d.NameID(name)); {
	case e == nil:
		return ""
	case e.Group != nil:
		return GroupKind
	}
	return SubscriberKind
}

// find returns a stored name, even one that a file has since taken.
func find(d *directory.Directory, kind Kind, name string) (*directory.Entry, error) {
	switch {
	case KindOf(d, name) == kind:
		return d.Entry(d.NameID(name)), nil
	case d.InFiles(name):
		return nil, errInFiles(name)
	}
	return nil, refuse(Missing, "there is no %s %q", kind, name)
}

func errInFiles(name string) error {
	return refuse(Taken, "%q comes from the configuration's files: change it there, and reload", name)
}

// Subscriber returns a stored one, with its secrets Hidden.
func (r *Roster) Subscriber(name string) (Subscriber, error) {
	e, err := find(r.Directory(), SubscriberKind, name)
	if err != nil {
		return Subscriber{}, err
	}
	return subscriberOf(e).hidden(), nil
}

func (s Subscriber) hidden() Subscriber {
	for _, secret := range s.secrets() {
		if *secret != "" {
			*secret = Hidden
		}
	}
	return s
}

// Group returns a stored one.
func (r *Roster) Group(name string) (Group, error) {
	e, err := find(r.Directory(), GroupKind, name)
	if err != nil {
		return Group{}, err
	}
	return groupOf(e), nil
}

// PutSubscriber adds or replaces one, and returns it with its secrets Hidden.
func (r *Roster) PutSubscriber(ctx context.Context, name string, written Subscriber) (Subscriber, error) {
	return written.hidden(), r.put(ctx, SubscriberKind, name, func(id directory.EntryID, name string, old *directory.Entry) (*directory.Entry, error) {
		s, before := written, Subscriber{}
		if old != nil {
			before = subscriberOf(old)
		}
		for i, secret := range s.secrets() {
			if *secret != Hidden {
				continue
			}
			if *secret = *before.secrets()[i]; *secret == "" {
				return nil, refuse(Invalid, "%s keeps a code or a token as it is, but there is none to keep", Hidden)
			}
		}
		return s.entry(id, name)
	})
}

// PutGroup adds or replaces one.
func (r *Roster) PutGroup(ctx context.Context, name string, g Group) (Group, error) {
	return g, r.put(ctx, GroupKind, name, func(id directory.EntryID, name string, _ *directory.Entry) (*directory.Entry, error) {
		return g.entry(id, name)
	})
}

func (r *Roster) put(ctx context.Context, kind Kind, name string, build func(id directory.EntryID, name string, old *directory.Entry) (*directory.Entry, error)) error {
	if name = strings.TrimSpace(name); !utf8.ValidString(name) || name == "." || name == ".." {
		return refuse(Invalid, "%q cannot be a name", name)
	}
	return r.change(ctx, func(d *directory.Directory, _ version) ([]*directory.Entry, error) {
		if d.InFiles(name) {
			return nil, errInFiles(name)
		}
		if other := KindOf(d, name); other != "" && other != kind {
			return nil, refuse(Taken, "%q is a %s: delete that first, or choose another name", name, other)
		}
		id := d.NameID(name)
		e, err := build(id, name, d.Entry(id))
		if err != nil {
			return nil, err
		}
		return checked(d, e)
	})
}

// Delete removes a stored name that nothing uses, with its own forward.
func (r *Roster) Delete(ctx context.Context, kind Kind, name string) error {
	return r.change(ctx, func(d *directory.Directory, _ version) ([]*directory.Entry, error) {
		e, err := find(d, kind, name)
		if err != nil {
			return nil, err
		}
		removals := []*directory.Entry{{ID: e.ID}}
		if d.InFiles(name) {
			return removals, nil // whatever uses the name has the file's
		}
		if users := d.Users(name, time.Now()); len(users) > 0 {
			return nil, refuse(Taken, "%q is in use by %s: change that first, or suspend the name", name, strings.Join(users, ", "))
		}
		if _, id := d.Forwardable(name); d.Entry(id) != nil {
			removals = append(removals, &directory.Entry{ID: id})
		}
		return removals, nil
	})
}
