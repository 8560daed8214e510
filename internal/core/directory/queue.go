package directory

import (
	"errors"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// HasQueue reports whether a link, or an account's queue, is still configured.
func (d *Directory) HasQueue(name string) bool {
	account := d.QueueAccount(name)
	return d.links[name] != nil || account != nil && (account.Poll || account.Push != nil)
}

// Window is how many deliveries to take from a link's queue at once.
func (d *Directory) Window(name string) int {
	if link := d.links[name]; link != nil {
		return link.Link.Window()
	}
	if account := d.QueueAccount(name); account != nil && account.Poll {
		return 0
	}
	if IsHost(name) {
		return hostWindow
	}
	return goneWindow
}

// Queues returns the type of each link and of each account's queue.
func (d *Directory) Queues() map[string]string {
	types := map[string]string{}
	for name, link := range d.links {
		types[name] = link.Type
	}
	for name, account := range d.accounts {
		if account.Poll {
			types[accountPrefix+name] = "poll"
		} else if account.Push != nil {
			types[accountPrefix+name] = "push"
		}
	}
	return types
}

// LinkFor returns what sends a queue's deliveries. The error is a *Refusal if
// nothing does any more.
func (d *Directory) LinkFor(name string, aliases Aliases) (*LinkConfig, error) {
	if link := d.links[name]; link != nil {
		return link, nil
	}
	if accountName, ok := strings.CutPrefix(name, accountPrefix); ok {
		if account := d.accounts[accountName]; account != nil && account.Push != nil {
			return &LinkConfig{Name: name, Link: account.Push, MaxParts: 1}, nil
		}
		return nil, page.Refuse(page.UnknownRecipient, "account %q no longer has push or poll", accountName)
	}
	if !IsHost(name) || d.config.Hosts == nil {
		return nil, page.Refuse(page.UnknownRecipient, "link %q no longer exists", name)
	}
	target := strings.TrimPrefix(name, urlPrefix)
	if aliasName, ok := strings.CutPrefix(name, aliasPrefix); ok {
		bound, err := aliases(aliasName)
		if errors.Is(err, page.ErrNotFound) {
			return nil, page.Refuse(page.UnknownRecipient, "alias %q is no longer bound", aliasName)
		} else if err != nil {
			return nil, err
		}
		target = bound
	}
	location, err := d.config.Hosts.Locate(target)
	if err != nil {
		return nil, page.Refuse(page.UnknownRecipient, "the host can no longer be reached: %v", err)
	}
	return &LinkConfig{Name: name, Link: d.config.Hosts.Link(location), MaxParts: 1}, nil
}

// QueueAccount returns the account whose responses wait in a queue, or nil.
func (d *Directory) QueueAccount(queue string) *Account {
	if name, ok := strings.CutPrefix(queue, accountPrefix); ok {
		return d.accounts[name]
	}
	return nil
}
