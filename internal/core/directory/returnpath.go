package directory

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// returnPath resolves an address for responses.
func (d *Directory) returnPath(m *page.Message, to page.Return, senders pass, aliases Aliases) ([]page.Target, error) {
	var device page.Device
	var err error
	switch to.Via {
	case page.ViaPage:
		meaning, refusal := d.resolve(to.Address, time.Now(), senders)
		return asError(meaning.Targets, refusal)
	case page.ViaHost:
		device, err = d.host(to.Address, takesResponsesFor(m.Origin), aliases)
		_, noHost := errors.AsType[*page.Refusal](err)
		if link := d.carrierLink(m.Origin.Account); noHost && link != "" && to == m.ReturnTo {
			device, err = page.Device{Link: link, Address: to.Address}, nil // to a carrier's device
		}
	case page.ViaLink:
		if device, err = d.Device(m.Origin.Input, d.plain(to.Address)); err != nil {
			err = page.Refuse(page.Unsupported, "%v", err)
		}
	default:
		// A sender needs no code to be answered at its own address.
		senders.trusted = senders.trusted || to == m.ReturnTo
		return asError(d.sendersRedirect(to, senders))
	}
	if err != nil {
		return nil, err
	}
	return []page.Target{{Name: to.Address, Devices: []page.Device{device}}}, nil
}

// redirect resolves a mailto:, faxto: or phoneto: address, whoever wrote it.
func (d *Directory) redirect(to page.Return) ([]page.Target, *page.Refusal) {
	redirect, open := d.redirects[to.Via]
	if !open {
		return nil, page.Refuse(page.Unsupported, "this bridge has no %s: redirection", to.Via)
	}
	device, err := d.Device(redirect.Link, to.Address)
	if err != nil {
		return nil, page.Refuse(page.Unsupported, "%q is no address for %s: %v", to.Address, to.Via, err)
	}
	return []page.Target{{Name: to.Address, Devices: []page.Device{device}, Redirected: true}}, nil
}

// sendersRedirect is redirect for an address that a sender wrote, which must be
// on the allow list and pass any guard.
func (d *Directory) sendersRedirect(to page.Return, senders pass) ([]page.Target, *page.Refusal) {
	targets, refusal := d.redirect(to)
	if refusal != nil {
		return nil, refusal
	}
	address := targets[0].Devices[0].Address
	if !d.redirects[to.Via].Allow.Match(address) {
		return nil, page.Refuse(page.Unsupported, "%q is not among the addresses allowed for %s:", to.Address, to.Via)
	}
	if refusal := d.checkCode(senders, address, d.guardsOf(address)...); refusal != nil {
		return nil, refusal
	}
	return targets, nil
}

// CheckAddress checks an address that the operator writes for responses or an
// inbox: a recipient, an account with push or poll, or one with a prefix.
func (d *Directory) CheckAddress(address string) error {
	if _, refusal := d.OperatorsAddress(address); refusal != nil {
		return fmt.Errorf("%w: name a recipient, an account with push or poll, or a mailto: address", refusal)
	}
	return nil
}

// OperatorsAddress resolves such an address, which passes all guards.
func (d *Directory) OperatorsAddress(address string) ([]page.Target, *page.Refusal) {
	to := page.ParseReturn(address)
	account := d.accountFor(to.Address)
	switch {
	case to.Via != page.ViaHost && to.Via != page.ViaPage:
		return d.redirect(to)
	case account != nil && (account.Push != nil || account.Poll) && !d.IsNamed(to.Address):
		return []page.Target{{Name: address, Devices: []page.Device{{Link: accountPrefix + account.Name, Address: to.Address}}}}, nil
	}
	meaning, refusal := d.Resolve(to.Address, time.Now())
	if refusal != nil && strings.Contains(to.Address, "@") {
		if targets, unmailable := d.redirect(page.Return{Via: page.ViaMail, Address: to.Address}); unmailable == nil {
			return targets, nil
		}
	}
	return meaning.Targets, refusal
}

// recipients resolves a recipient. What comes from a device, over a link or
// through a carrier's account, may be for a host too.
func (d *Directory) recipients(m *page.Message, s page.Submission, fromLink bool, aliases Aliases) (Meaning, error) {
	recipient := m.Recipient
	mayReachHosts := fromLink || d.carrierLink(s.Origin.Account) != ""
	if to := page.ParseReturn(recipient); fromLink && to.Via == page.ViaMail {
		targets, refusal := d.sendersRedirect(to, passOf(s))
		return asError(Meaning{Targets: targets}, refusal)
	}
	meaning, refusal := d.resolve(recipient, dueAt(m), passOf(s))
	// An account's address is its own even if a route such as "*" matches it.
	account := d.accountFor(recipient)
	isAccounts := account != nil && (account.Push != nil || account.Poll) && !d.IsNamed(recipient)
	if mayReachHosts && (isAccounts || refusal != nil && refusal.Cause == page.UnknownRecipient) {
		device, err := d.Host(recipient, aliases)
		if _, unknown := errors.AsType[*page.Refusal](err); !unknown {
			return Meaning{Targets: []page.Target{{Name: recipient, Devices: []page.Device{device}}}}, err
		}
	}
	return asError(meaning, refusal)
}

// dueAt is when a page is to be sent.
func dueAt(m *page.Message) time.Time {
	if now := time.Now(); now.After(m.NotBefore) {
		return now
	}
	return m.NotBefore
}

// asError keeps a nil *Refusal from becoming an error that is not nil.
func asError[T any](value T, refusal *page.Refusal) (T, error) {
	if refusal != nil {
		return value, refusal
	}
	return value, nil
}

// carrierLink names the link whose far side an account is, if any.
func (d *Directory) carrierLink(account string) string {
	for _, link := range d.config.Links {
		if account != "" && strings.EqualFold(link.Account, account) {
			return strings.ToLower(link.Name)
		}
	}
	return ""
}
