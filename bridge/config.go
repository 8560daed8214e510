package bridge

import (
	"cmp"
	"time"
)

// Config is what an operator decides about the bridge. Names ignore case.
type Config struct {
	// Domain is the bridge's own: a recipient may be written with or without it.
	Domain string
	// ExpireAfter limits the wait of pages with no deadline; default 4 hours.
	ExpireAfter time.Duration
	// RepeatWindow is how long a repeated submission is dropped; default 10 minutes.
	RepeatWindow time.Duration
	// Retention is how long a message is kept; default 30 days.
	Retention time.Duration
	// FailoverAfter is how long one device has before the next is tried too;
	// default 30 seconds.
	FailoverAfter time.Duration

	Links       []LinkConfig
	Accounts    []Account
	Subscribers []Subscriber
	Routes      []Route
}

func (c Config) withDefaults() Config {
	c.ExpireAfter = cmp.Or(c.ExpireAfter, 4*time.Hour)
	c.RepeatWindow = cmp.Or(c.RepeatWindow, 10*time.Minute)
	c.Retention = cmp.Or(c.Retention, 30*24*time.Hour)
	c.FailoverAfter = cmp.Or(c.FailoverAfter, 30*time.Second)
	return c
}

// LinkConfig names a link, with the settings that every kind of link has.
type LinkConfig struct {
	Name string
	Link Link
	// MaxLength, if set, lowers the link's own limit on characters in a page.
	MaxLength int
	// MaxParts is how many pages a long text may become; default 3.
	MaxParts int
	// AckIsDelivery takes the next hop's yes as proof that the device has the page.
	AckIsDelivery bool
}

// An Account is a sender that the operator knows. Either its password or one
// of its networks proves it.
type Account struct {
	// Name is a sender's id, or the domain of its ids.
	Name     string
	Password Secret
	Networks Networks
	// Senders are further ids that belong to this account.
	Senders Patterns
}

// A Subscriber is a name for somebody's devices, in failover order.
type Subscriber struct {
	Name    string
	Devices []Device
	// AuthorizationCode, if set, must come with each page to the name or to
	// one of the devices' addresses.
	AuthorizationCode Secret
}

// A Route sends the recipients that it matches to links, in failover order.
type Route struct {
	Match Pattern
	Links []string
}
