package directory

import (
	"errors"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A host is a program that takes responses, and pages from devices. Each has a
// queue of its own, so that a slow one holds up no other. The queues are named
// with prefixes that no configured link can have.
const (
	hostPrefix    = "@"
	accountPrefix = "@account:"
	aliasPrefix   = "@alias:"
	urlPrefix     = "@url:"

	hostWindow = 8
	// goneWindow is how many deliveries to reroute at once when their link is gone.
	goneWindow = 128
)

// IsHost tells a host's queue from a link.
func IsHost(link string) bool { return strings.HasPrefix(link, hostPrefix) }

// Hosts reaches the programs that have no account, by their address alone.
type Hosts interface {
	// Locate returns where an address leads, or why it may not be contacted. It
	// does no I/O, and a location leads to itself.
	Locate(address string) (location string, err error)
	// Owners names the accounts whose own server is at a location.
	Owners(location string) []string
	// Link returns a link to a location. It is not Run.
	Link(location string) page.Link
}

// host finds the queue for a program's address: its account's, an alias's, or
// that of the address itself. Only the accounts that pass may are reached.
func (d *Directory) host(address string, may func(*Account) bool, aliases Aliases) (page.Device, error) {
	device := page.Device{Address: address}
	if len(address) > page.MaxID || hasControl(address) {
		return device, page.Refuse(page.Unsupported, "an address has at most %d bytes and no control characters", page.MaxID)
	}
	notYours := func(account string) error {
		return page.Refuse(page.Unsupported, "%q is account %q, which takes responses only to its own pages and those in its responses_from", address, account)
	}
	account := d.accountFor(address)
	switch {
	case account == nil:
	case !may(account):
		return device, notYours(account.Name)
	case account.Push != nil || account.Poll:
		device.Link = accountPrefix + account.Name
		return device, nil
	}
	if d.config.Hosts == nil {
		return device, page.Refuse(page.Unsupported, "no account with push or poll has the address %q", address)
	}
	target := address
	if account == nil {
		name := domainOf(strings.ToLower(address))
		bound, err := aliases(name)
		if err == nil {
			device.Link, target = aliasPrefix+name, bound
		} else if !errors.Is(err, page.ErrNotFound) {
			return device, err
		}
	}
	location, err := d.config.Hosts.Locate(target)
	if err != nil {
		return device, page.Refuse(page.Unsupported, "%q cannot be reached: %v", address, err)
	}
	// Otherwise a stranger could reach an account by spelling out its server.
	if owner, theirs := d.ownedByOther(location, may); theirs {
		return device, notYours(owner)
	}
	if device.Link == "" {
		device.Link = urlPrefix + location
	}
	return device, nil
}

func (d *Directory) ownedByOther(location string, may func(*Account) bool) (owner string, theirs bool) {
	owners := d.config.Hosts.Owners(location)
	if len(owners) == 0 || slices.ContainsFunc(owners, func(name string) bool { return may(d.accounts[strings.ToLower(name)]) }) {
		return "", false
	}
	return owners[0], true
}

// takesResponsesFor returns the test of whether an account may be sent the
// responses to a message.
func takesResponsesFor(origin page.Origin) func(*Account) bool {
	return func(account *Account) bool {
		return origin.Account != "" && (account.Name == origin.Account || slices.Contains(account.ResponsesFrom, origin.Account))
	}
}

// Aliases returns the address that a host has bound to a name, or ErrNotFound.
type Aliases func(name string) (target string, err error)

// Host finds the queue for a program's address, whoever's it is.
func (d *Directory) Host(address string, aliases Aliases) (page.Device, error) {
	return d.host(address, func(*Account) bool { return true }, aliases)
}

// IsAdHocHost reports whether a queue exists only because a sender named its address.
func IsAdHocHost(queue string) bool { return IsHost(queue) && !strings.HasPrefix(queue, accountPrefix) }
