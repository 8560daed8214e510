package bridge

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"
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
	// hostPatience is how long a response waits for a host: over a weekend.
	hostPatience = 72 * time.Hour
)

func isHost(link string) bool { return strings.HasPrefix(link, hostPrefix) }

// Hosts reaches the programs that have no account, by their address alone.
type Hosts interface {
	// Locate returns where an address leads, or why it may not be contacted. It
	// does no I/O, and a location leads to itself.
	Locate(address string) (location string, err error)
	// Owners names the accounts whose own server is at a location.
	Owners(location string) []string
	// Link returns a link to a location. It is not Run.
	Link(location string) Link
}

// host finds the queue for a program's address: its account's, an alias's, or
// that of the address itself. Only the accounts that pass may are reached.
func (b *Bridge) host(ctx context.Context, d *Directory, address string, may func(*Account) bool) (Device, error) {
	device := Device{Address: address}
	if len(address) > maxID || hasControl(address) {
		return device, refuse(Unsupported, "an address has at most %d bytes and no control characters", maxID)
	}
	notYours := func(account string) error {
		return refuse(Unsupported, "%q is account %q, which takes responses only to its own pages and those in its responses_from", address, account)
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
		return device, refuse(Unsupported, "no account with push or poll has the address %q", address)
	}
	target := address
	if account == nil {
		name := domainOf(strings.ToLower(address))
		bound, err := view(ctx, b.store, func(v View) (*alias, error) { return readAlias(v, name) })
		if err == nil {
			device.Link, target = aliasPrefix+name, bound.Target
		} else if !errors.Is(err, ErrNotFound) {
			return device, err
		}
	}
	location, err := d.config.Hosts.Locate(target)
	if err != nil {
		return device, refuse(Unsupported, "%q cannot be reached: %v", address, err)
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
func takesResponsesFor(origin Origin) func(*Account) bool {
	return func(account *Account) bool {
		return origin.Account != "" && (account.Name == origin.Account || slices.Contains(account.ResponsesFrom, origin.Account))
	}
}

// link returns what sends a queue's deliveries. The error is a *Refusal if
// nothing does any more.
func (w *work) link(name string) (*LinkConfig, error) {
	if link := w.links[name]; link != nil {
		return link, nil
	}
	if accountName, ok := strings.CutPrefix(name, accountPrefix); ok {
		if account := w.accounts[accountName]; account != nil && account.Push != nil {
			return &LinkConfig{Name: name, Link: account.Push, MaxParts: 1}, nil
		}
		return nil, refuse(UnknownRecipient, "account %q no longer has push or poll", accountName)
	}
	if !isHost(name) || w.config.Hosts == nil {
		return nil, refuse(UnknownRecipient, "link %q no longer exists", name)
	}
	target := strings.TrimPrefix(name, urlPrefix)
	if aliasName, ok := strings.CutPrefix(name, aliasPrefix); ok {
		bound, err := readAlias(w, aliasName)
		if errors.Is(err, ErrNotFound) {
			return nil, refuse(UnknownRecipient, "alias %q is no longer bound", aliasName)
		} else if err != nil {
			return nil, err
		}
		target = bound.Target
	}
	location, err := w.config.Hosts.Locate(target)
	if err != nil {
		return nil, refuse(UnknownRecipient, "the host can no longer be reached: %v", err)
	}
	return &LinkConfig{Name: name, Link: w.config.Hosts.Link(location), MaxParts: 1}, nil
}

// HostIsBack ends the wait of whatever is to be pushed to an address. It needs
// no credentials, since all it can cause is one early retry a second.
func (b *Bridge) HostIsBack(ctx context.Context, address string) error {
	device, err := b.host(ctx, b.Directory(), address, func(*Account) bool { return true })
	if _, unknown := errors.AsType[*Refusal](err); unknown {
		return nil
	} else if err != nil {
		return err
	}
	if !b.lanes.rouse(device.Link) {
		return nil
	}
	defer b.nudge()
	return b.update(ctx, func(w *work) error {
		slots, err := w.Resting(device.Link, timersPerTurn)
		for _, slot := range slots {
			err = errors.Join(err, w.change(slot.Message, func(r *Record) { r.Deliveries[slot.Delivery].RetryAt = time.Time{} }))
		}
		return err
	})
}

// ReporterFor returns the Reporter of the link that sent a page, for news of it
// that arrives at an input instead. Only the page's own next hop may bring
// news: the carrier or host that it went to or, with a nil caller, whoever holds
// the token of a page whose link has ByToken replies. The error is ErrNotFound,
// a *Refusal, or trouble with the store.
func (b *Bridge) ReporterFor(ctx context.Context, token string, caller *Caller) (Reporter, error) {
	device, err := view(ctx, b.store, func(v View) (Device, error) {
		r, delivery, _, err := findToken(v, token)
		if err != nil {
			return Device{}, err
		}
		return r.Deliveries[delivery].Device, nil
	})
	if err != nil {
		return nil, err
	}
	d := b.Directory()
	account, isAccount := strings.CutPrefix(device.Link, accountPrefix)
	switch link := d.links[device.Link]; {
	case caller == nil:
		if l, refusal := d.layout(device); refusal != nil || l.Replies != ByToken {
			err = ErrNotFound
		}
	case isAccount:
		_, err = d.admitAs(d.accounts[account], *caller)
	case isHost(device.Link):
		_, err = d.Admit(*caller)
	case link != nil:
		_, err = d.admitAs(d.accounts[link.Account], *caller)
	default:
		err = ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	return reporter{b, device.Link}, nil
}
