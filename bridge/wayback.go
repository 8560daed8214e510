package bridge

import (
	"context"
	"errors"
	"fmt"
	"strings"
)

// maxReturnTargets bounds a pageto: group, since each response goes to all of
// it. Its members times those paged may not exceed maxMembers either.
const maxReturnTargets = 50

// planReturn settles where a message's responses go.
func (b *Bridge) planReturn(ctx context.Context, d *Directory, p *plan, senders pass) (err error) {
	m := &p.message
	if m.RedirectTo != (Return{}) {
		p.back, err = b.wayBack(ctx, d, m, m.RedirectTo, senders)
		if refusal, ok := errors.AsType[*Refusal](err); ok {
			return refuse(Unsupported, "responses cannot go there: %s", refusal.Text)
		}
		if len(p.back) > 1 && (len(p.back) > maxReturnTargets || len(p.back)*len(p.targets) > maxMembers) {
			return refuse(Unsupported, "responses cannot go there: %q has %d members, and the limit for this recipient is %d",
				m.RedirectTo.Address, len(p.back), min(maxReturnTargets, maxMembers/max(len(p.targets), 1)))
		}
	} else if m.ReturnTo != (Return{}) {
		p.back, err = b.wayBack(ctx, d, m, m.ReturnTo, senders)
		if refusal, ok := errors.AsType[*Refusal](err); ok {
			p.remark = "responses have nowhere to go: " + refusal.Text
			return nil
		}
	}
	if err != nil || len(p.back) == 0 {
		return err
	}
	link := p.back[0].Devices[0].Link
	account := d.accounts[strings.TrimPrefix(link, accountPrefix)]
	switch {
	case !isHost(link) || account == nil || !b.backlogs.has(account.Name):
	case account.Poll:
		return refuse(Backlog, "%d responses wait for account %q: poll for them first", account.MaxWaiting, account.Name)
	default:
		// A host that takes no pushes must not stop its own alarms.
		p.back, p.remark = nil, fmt.Sprintf("responses have nowhere to go: %d wait for account %q already", account.MaxWaiting, account.Name)
	}
	return nil
}

// wayBack resolves an address for responses.
func (b *Bridge) wayBack(ctx context.Context, d *Directory, m *Message, to Return, senders pass) ([]Target, error) {
	var device Device
	var err error
	switch to.Via {
	case ViaPage:
		return asError(d.resolve(to.Address, senders))
	case ViaHost:
		device, err = b.host(ctx, d, to.Address, takesResponsesFor(m.Origin))
		_, noHost := errors.AsType[*Refusal](err)
		if link := d.carrierLink(m.Origin.Account); noHost && link != "" && to == m.ReturnTo {
			device, err = Device{Link: link, Address: to.Address}, nil // to a carrier's device
		}
	case ViaLink:
		if device, err = d.device(m.Origin.Input, d.plain(to.Address)); err != nil {
			err = refuse(Unsupported, "%v", err)
		}
	default:
		// A sender needs no code to be answered at its own address.
		senders.trusted = senders.trusted || to == m.ReturnTo
		return asError(d.sendersRedirect(to, senders))
	}
	if err != nil {
		return nil, err
	}
	return []Target{{Name: to.Address, Devices: []Device{device}}}, nil
}

// redirect resolves a mailto:, faxto: or phoneto: address, whoever wrote it.
func (d *Directory) redirect(to Return) ([]Target, *Refusal) {
	redirect, open := d.redirects[to.Via]
	if !open {
		return nil, refuse(Unsupported, "this bridge has no %s: redirection", to.Via)
	}
	device, err := d.device(redirect.Link, to.Address)
	if err != nil {
		return nil, refuse(Unsupported, "%q is no address for %s: %v", to.Address, to.Via, err)
	}
	return []Target{{Name: to.Address, Devices: []Device{device}, Redirected: true}}, nil
}

// sendersRedirect is redirect for an address that a sender wrote, which must be
// on the allow list and pass any guard.
func (d *Directory) sendersRedirect(to Return, senders pass) ([]Target, *Refusal) {
	targets, refusal := d.redirect(to)
	if refusal != nil {
		return nil, refusal
	}
	switch address := targets[0].Devices[0].Address; {
	case !d.redirects[to.Via].Allow.Match(address):
		return nil, refuse(Unsupported, "%q is not among the addresses allowed for %s:", to.Address, to.Via)
	case !senders.opens(d.guards[d.key(address)]...):
		return nil, refuse(WrongCode, "%q needs its authorization code", to.Address)
	}
	return targets, nil
}

// CheckAddress checks an address that the operator writes for responses or an
// inbox: a recipient, an account with push or poll, or one with a prefix.
func (d *Directory) CheckAddress(address string) error {
	if _, refusal := d.operatorsAddress(address); refusal != nil {
		return fmt.Errorf("%w: name a recipient, an account with push or poll, or a mailto: address", refusal)
	}
	return nil
}

// operatorsAddress resolves such an address, which passes all guards.
func (d *Directory) operatorsAddress(address string) ([]Target, *Refusal) {
	to := ParseReturn(address)
	account := d.accountFor(to.Address)
	switch {
	case to.Via != ViaHost && to.Via != ViaPage:
		return d.redirect(to)
	case account != nil && (account.Push != nil || account.Poll) && !d.isNamed(to.Address):
		return []Target{{Name: address, Devices: []Device{{Link: accountPrefix + account.Name, Address: to.Address}}}}, nil
	}
	targets, refusal := d.resolve(to.Address, pass{trusted: true})
	if refusal != nil && strings.Contains(to.Address, "@") {
		if targets, unmailable := d.redirect(Return{Via: ViaMail, Address: to.Address}); unmailable == nil {
			return targets, nil
		}
	}
	return targets, refusal
}

// words tells a response to a person: who answered what, and to which page.
func (r *Record) words(response *Response) string {
	about := quote(r.Message.Body)
	switch response.Kind {
	case NoticeQueued:
		return fmt.Sprintf("Queued for %s: %s", response.From, about)
	case NoticeDelivered:
		return fmt.Sprintf("Delivered to %s: %s", response.From, about)
	case NoticeRead:
		return fmt.Sprintf("Read by %s: %s", response.From, about)
	case NoticeFailed:
		return fmt.Sprintf("NOT delivered to %s: %s (%s)", response.From, about, response.Reason)
	case Replied:
		said := response.Body.Text
		if response.Choice != "" {
			said = response.Choice
		} else if response.Body.Binary() {
			said = quote(response.Body)
		}
		return fmt.Sprintf("%s replied: %s (to %s)", response.From, said, about)
	}
	return fmt.Sprintf("%s was %s", response.From, response.Kind)
}

// quote gives enough of a body to know it by.
func quote(body Body) string {
	const length = 60
	if body.Binary() {
		return fmt.Sprintf("%d bytes of data", len(body.Data))
	}
	start, rest := layout{}.take(tidy(body.Text, false), length)
	if rest != "" {
		start += cutMark
	}
	return `"` + start + `"`
}
