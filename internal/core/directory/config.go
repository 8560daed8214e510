package directory

import (
	"cmp"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/rule"
)

// Config is what an operator decides about the bridge. Names ignore case.
type Config struct {
	// Domain is the bridge's own: a recipient may be written with or without it.
	Domain string
	// Node is this process's name in a cluster.
	Node string
	// TimeZone is that of the times written on timelines; default UTC.
	TimeZone *time.Location
	// ExpireAfter limits the wait of pages with no deadline; default 4 hours.
	ExpireAfter time.Duration
	// RepeatWindow is how long a repeated submission is dropped; default 10 minutes.
	RepeatWindow time.Duration
	// Retention is how long a message is kept; default 30 days.
	Retention time.Duration
	// FailoverAfter is how long one device has before the next is tried too;
	// default 30 seconds.
	FailoverAfter time.Duration
	// ConfirmAfter is how long an alarm or a high-priority page waits for a receipt
	// before the next device is paged too; default 2 minutes. Below zero it is off.
	ConfirmAfter time.Duration
	// Acceptances are the words with which a reply takes an alarm, and so stops its
	// escalation. "*" stands for any person's words but a refusal. Refusals turn it
	// down, and escalate it at once. Nil means the usual English ones.
	Acceptances, Refusals []string

	Links       []LinkConfig
	Accounts    []Account
	Subscribers []Subscriber
	Groups      []Group
	Schedules   []Schedule
	Routes      []Route
	// Rules change messages as they come in. The first that matches applies.
	Rules []rule.Rule
	// Redirects says which link, and which addresses, serve ViaMail, ViaFax and
	// ViaPhone. A way that is not listed is closed.
	Redirects map[page.Via]Redirect
	// Hosts, if set, opens aliases and standard routing.
	Hosts Hosts
}

func (c Config) withDefaults() Config {
	c.TimeZone = cmp.Or(c.TimeZone, time.UTC)
	c.ExpireAfter = cmp.Or(c.ExpireAfter, 4*time.Hour)
	c.RepeatWindow = cmp.Or(c.RepeatWindow, 10*time.Minute)
	c.Retention = cmp.Or(c.Retention, 30*24*time.Hour)
	c.FailoverAfter = cmp.Or(c.FailoverAfter, 30*time.Second)
	c.ConfirmAfter = cmp.Or(c.ConfirmAfter, 2*time.Minute)
	if c.Acceptances == nil {
		c.Acceptances = []string{
			"Accept", "Accepted", "Ack", "Acknowledge", "Acknowledged", "Yes", "OK", "Okay",
			"On my way", "omw", "Coming", "Will do", "Got it", "👍", "Liked",
		}
	}
	if c.Refusals == nil {
		c.Refusals = []string{"Reject", "Decline", "No", "Busy", "Unable", "Can't", "Cannot", "👎"}
	}
	return c
}

// LinkConfig names a link, with the settings that every kind of link has.
type LinkConfig struct {
	Name string
	// Type is what operators call this kind of link.
	Type string
	Link page.Link
	// MaxLength, if set, lowers the link's own limit on characters in a page.
	MaxLength int
	// MaxParts is how many pages a long text may become; default 3.
	MaxParts int
	// AckIsDelivery takes the next hop's yes as proof that the device has the page.
	AckIsDelivery bool
	// In a cluster, an Exclusive link is driven by one node at a time, and one
	// with a Node only by the node of that name.
	Exclusive bool
	Node      string
	// Account is the account under which the far side reports through an input.
	Account string
	// Inbox is the recipient, or mailto: address, of texts that answer no page.
	Inbox string
}

// An Account is a sender that the operator knows. Either its password or one
// of its networks proves it.
type Account struct {
	// Name is a sender's id, or the domain of its ids.
	Name     string
	Password setting.Secret
	Networks setting.Networks
	// Senders are further ids that belong to this account.
	Senders setting.Patterns
	// Disabled turns the account's requests away.
	Disabled bool
	// Rate, if set, is the most pages a second.
	Rate float64

	// Push carries responses to the account; it is not Run. With Poll they wait
	// to be fetched instead, at least PollInterval after a poll that found none.
	Push         page.Link
	Poll         bool
	PollInterval time.Duration
	// Webhook has Push carry the responses to all of the account's pages, whichever
	// input they came by and wherever else those responses go.
	Webhook bool
	// MaxWaiting is how many responses may wait for it; default 100,000.
	MaxWaiting int
	// ResponsesFrom names the other accounts that may redirect responses to it.
	ResponsesFrom []string
	// NoDoctype is for a client that would fetch the DTD a document names.
	NoDoctype bool
	// EchoID is for a poller that looks for its page's id in a response's own.
	EchoID bool
}

// A Subscriber is a name for somebody's devices, in failover order.
type Subscriber struct {
	Name    string
	Devices []page.Device
	// AuthorizationCode, if set, must come with each page to the name or to
	// one of the devices' addresses.
	AuthorizationCode setting.Secret
	// Location is where the operator says it is. Holding LocationToken, of at
	// least 22 characters, is enough to learn that.
	Location      *page.Location
	LocationToken setting.Secret
	Escalate      *Escalation
	// Source, if set, names where the subscriber was written, for problems.
	Source string
}

// A Group pages all of its members: subscribers, groups, schedules, or routed addresses.
type Group struct {
	Name     string
	Members  []string
	Escalate *Escalation
}

// An Escalation pages another recipient when nobody has accepted in time, or
// could be reached. It applies to pages addressed to its owner, not to those
// that reach the owner as a member of a group.
type Escalation struct {
	After time.Duration
	To    string
}

// A Redirect opens one way for responses.
type Redirect struct {
	Link string
	// Allow lists the addresses that senders may name.
	Allow setting.Patterns
}

// A Route sends the recipients that it matches to links, in failover order.
type Route struct {
	Match setting.Pattern
	Links []string
}
