package directory

import (
	"net/netip"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A Caller is a sender as an input sees it.
type Caller struct {
	// Name is the id that the sender gave, which may name an account.
	Name     string
	Password string
	Address  netip.Addr
	// Allow lists the networks that the input admits without an account.
	Allow setting.Networks
}

// An Admission says how a sender got in.
type Admission struct {
	// Account is empty for a sender admitted by the input's networks alone.
	Account string
}

// Admit decides whether a sender may come in. A name that belongs to an
// account needs that account's credentials, wherever it comes from. The error
// is a *Refusal, whose cause is TooFast while the address is shut out for guessing.
func (d *Directory) Admit(caller Caller) (Admission, error) {
	account := d.accountFor(caller.Name)
	switch {
	case account != nil:
		return d.admitAs(account, caller)
	case caller.Allow.Contains(caller.Address):
		return Admission{}, nil
	}
	return Admission{}, page.Refuse(page.UnknownSender, "the sender has no account here, and address %s may not send without one", caller.Address)
}

// AdmitAddress decides on a sender by its address alone: it is the first
// account whose networks hold it, or else comes in by the input's.
func (d *Directory) AdmitAddress(address netip.Addr, allow setting.Networks) (Admission, error) {
	for _, account := range d.config.Accounts {
		if account.Networks.Contains(address) {
			return d.admitAs(d.accounts[strings.ToLower(account.Name)], Caller{Address: address})
		}
	}
	if allow.Contains(address) {
		return Admission{}, nil
	}
	return Admission{}, page.Refuse(page.UnknownSender, "address %s is in no network that may send without a password", address)
}

func (d *Directory) admitAs(account *Account, caller Caller) (Admission, error) {
	switch {
	case account == nil:
		return Admission{}, page.Refuse(page.UnknownSender, "no account may report on this message")
	case account.Networks.Contains(caller.Address):
	case account.Password == "":
		return Admission{}, page.Refuse(page.WrongPassword, "account %q may not send from address %s", account.Name, caller.Address)
	default:
		if err := d.checkPassword(account, caller); err != nil {
			return Admission{}, err
		}
	}
	if account.Disabled {
		return Admission{}, page.Refuse(page.SenderDisabled, "the operator has disabled account %q", account.Name)
	}
	return Admission{Account: account.Name}, nil
}

// Account returns the account that an id belongs to, or the zero Account. It
// proves nothing about who gave the id.
func (d *Directory) Account(id string) Account {
	if account := d.accountFor(id); account != nil {
		return *account
	}
	return Account{}
}

// accountFor finds the account that an id belongs to: by its name, by one of
// its patterns, or by its domain.
func (d *Directory) accountFor(id string) *Account {
	id = strings.ToLower(strings.TrimSpace(id))
	if account := d.accounts[id]; account != nil {
		return account
	}
	for _, account := range d.config.Accounts {
		if account.Senders.Match(id) {
			return d.accounts[strings.ToLower(account.Name)]
		}
	}
	return d.accounts[domainOf(id)]
}

// domainOf returns the domain in [entity@][scheme:][//]domain[:port][/path].
func domainOf(id string) string {
	if _, after, found := strings.Cut(id, "@"); found {
		id = after
	}
	if _, after, found := strings.Cut(id, "//"); found {
		id = after
	}
	id = strings.TrimPrefix(strings.TrimPrefix(id, "https:"), "http:")
	if end := strings.IndexAny(id, ":/"); end >= 0 {
		id = id[:end]
	}
	return strings.TrimSuffix(id, ".")
}

// AdmitReporter decides whether a caller may bring news of a page to a device. A nil
// caller holds only the page's token. The error is ErrNotFound or a *Refusal.
func (d *Directory) AdmitReporter(device page.Device, caller *Caller) (err error) {
	account, isAccount := strings.CutPrefix(device.Link, accountPrefix)
	switch link := d.links[device.Link]; {
	case caller == nil:
		if l, refusal := d.Layout(device); refusal != nil || l.Replies != page.ByToken {
			err = page.ErrNotFound
		}
	case isAccount:
		_, err = d.admitAs(d.accounts[account], *caller)
	case IsHost(device.Link):
		_, err = d.Admit(*caller)
	case link != nil:
		_, err = d.admitAs(d.accounts[link.Account], *caller)
	default:
		err = page.ErrNotFound
	}
	return err
}
