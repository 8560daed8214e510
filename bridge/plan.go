package bridge

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"
)

// Limits on a submission, whatever its input.
const (
	maxBody    = 64 << 10 // bytes of text, choices and data together
	maxChoices = 32
	maxHold    = 366 * 24 * time.Hour
	// maxHops ends a loop between bridges.
	maxHops = 8
	maxID   = 1024 // bytes in each of a sender's own names and ids
)

// A plan is a submission that has been checked and routed.
type plan struct {
	message Message
	keys    Keys
	// The page goes to targets, and its responses back.
	targets, back []Target
	// remark goes on the timeline.
	remark string
	aside  bool
}

func (b *Bridge) plan(ctx context.Context, s Submission) (plan, error) {
	d := b.Directory()
	p := plan{message: s.cleaned()}
	m := &p.message
	if refusal := m.check(time.Now()); refusal != nil {
		return p, refusal
	}
	var err error
	if p.targets, err = b.recipients(ctx, d, m.Recipient, s); err != nil {
		return p, err
	}
	if refusal := d.anyCanTake(m, p.targets); refusal != nil && !s.FailLater {
		return p, refusal
	}
	p.keys.Recipient = d.key(m.Recipient)
	p.keys.Fingerprint = m.fingerprint(p.keys.Recipient)
	if s.ResponsesTo != "" {
		m.RedirectTo = ParseReturn(s.ResponsesTo)
		var refusal *Refusal
		if p.back, refusal = d.operatorsAddress(s.ResponsesTo); refusal != nil {
			p.remark = "responses have nowhere to go: " + refusal.Text
		}
	} else if err := b.planReturn(ctx, d, &p, s.pass()); err != nil {
		return p, err
	}
	m.RelayCode = d.relayCode(&p, s.AuthorizationCode)
	return p, nil
}

// relayCode returns an authorization code if it is for the next hop, and
// nothing if it is for a subscriber here, whose secret it would give away.
func (d *Directory) relayCode(p *plan, code string) string {
	if code == "" || len(code) > maxID || d.isNamed(p.message.Recipient) || d.guards[p.keys.Recipient] != nil {
		return ""
	}
	for _, target := range slices.Concat(p.targets, p.back) {
		for _, device := range target.Devices {
			if slices.ContainsFunc(d.guards[d.key(device.Address)], func(guard Secret) bool { return guard.Matches(code) }) {
				return ""
			}
		}
	}
	return code
}

func (s Submission) pass() pass { return pass{code: s.AuthorizationCode, trusted: s.Trusted} }

// recipients resolves a recipient. What comes from a device, over a link or
// through a carrier's account, may be for a host too.
func (b *Bridge) recipients(ctx context.Context, d *Directory, recipient string, s Submission) ([]Target, error) {
	mayReachHosts := s.fromLink || d.carrierLink(s.Origin.Account) != ""
	if to := ParseReturn(recipient); s.fromLink && to.Via == ViaMail {
		return asError(d.sendersRedirect(to, s.pass()))
	}
	targets, refusal := d.resolve(recipient, s.pass())
	// An account's address is its own even if a route such as "*" matches it.
	account := d.accountFor(recipient)
	isAccounts := account != nil && (account.Push != nil || account.Poll) && !d.isNamed(recipient)
	if mayReachHosts && (isAccounts || refusal != nil && refusal.Cause == UnknownRecipient) {
		device, err := b.host(ctx, d, recipient, func(*Account) bool { return true })
		if _, unknown := errors.AsType[*Refusal](err); !unknown {
			return []Target{{Name: recipient, Devices: []Device{device}}}, err
		}
	}
	return asError(targets, refusal)
}

// asError keeps a nil *Refusal from becoming an error that is not nil.
func asError[T any](value T, refusal *Refusal) (T, error) {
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

// cleaned returns the message as a store will give it back.
func (m Message) cleaned() Message {
	m.Priority = min(max(m.Priority, Low), High)
	m.NotBefore, m.Deadline = m.NotBefore.UTC(), m.Deadline.UTC()
	m.Recipient, m.Body = storable(m.Recipient), m.Body.cleaned()
	m.Origin.Sender, m.Origin.Ref, m.Origin.Thread = storable(m.Origin.Sender), storable(m.Origin.Ref), storable(m.Origin.Thread)
	return m
}

func (b Body) cleaned() Body {
	clean := Body{Text: storable(b.Text), DataType: b.DataType}
	for _, choice := range b.Choices {
		clean.Choices = append(clean.Choices, Choice{Label: storable(choice.Label), Value: storable(choice.Value)})
	}
	if b.Binary() {
		clean.Data = slices.Clone(b.Data) // the store may keep it
	}
	return clean
}

// storable makes text that any database can hold.
func storable(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", " ")
}

// Size is the bytes of text, choices and data together.
func (b Body) Size() int {
	size := len(b.Text) + len(b.Data)
	for _, choice := range b.Choices {
		size += len(choice.Label) + len(choice.Value)
	}
	return size
}

// check refuses a message that breaks a limit, and brings a far deadline into range.
func (m *Message) check(now time.Time) *Refusal {
	switch {
	case m.Body.Size() > maxBody:
		return refuse(TooLong, "the message has %d bytes, and the limit is %d", m.Body.Size(), maxBody)
	case len(m.Body.Choices) > maxChoices:
		return refuse(Unsupported, "the message has %d choices, and the limit is %d", len(m.Body.Choices), maxChoices)
	case max(len(m.Origin.Sender), len(m.Origin.Ref), len(m.Origin.Thread), len(m.Origin.Subject)) > maxID:
		return refuse(Unsupported, "the sender's name and ids have at most %d bytes each", maxID)
	case m.Origin.Hops >= maxHops:
		return refuse(UnknownRecipient, "the page has crossed %d bridges: their routes for %q form a loop", maxHops, m.Recipient)
	case m.NotBefore.After(now.Add(maxHold)):
		return refuse(TooFarAhead, "a page can be held for a year at most")
	case m.Deadline.IsZero():
		return nil
	case !m.Deadline.After(m.NotBefore):
		return refuse(EmptyPeriod, "the deadline is not later than the time to hold the page until")
	case !m.Deadline.After(now):
		return refuse(AlreadyLate, "the deadline has passed: it is now %s UTC", now.UTC().Format(time.DateTime))
	case m.Deadline.Year() > 2200:
		m.Deadline = time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC) // some clients write "never" as year 9999
	}
	return nil
}

func (m *Message) draft() draft {
	return draft{Body: m.Body, preformatted: m.Preformatted, noCut: m.NoCut}
}

// anyCanTake refuses a message that no device could be sent. If only some
// cannot, their deliveries fail in turn and the others go ahead.
func (d *Directory) anyCanTake(m *Message, targets []Target) *Refusal {
	var first *Refusal
	for _, target := range targets {
		for _, device := range target.Devices {
			l, refusal := d.layout(device)
			if refusal == nil {
				_, refusal = l.fit(m.draft())
			}
			if refusal == nil {
				return nil
			}
			first = cmp.Or(first, refusal)
		}
	}
	return first
}

func (d *Directory) layout(device Device) (layout, *Refusal) {
	link := d.links[device.Link]
	if isHost(device.Link) {
		return hostLayout(), nil
	} else if link == nil {
		return layout{}, refuse(UnknownRecipient, "link %q no longer exists", device.Link)
	}
	l, err := link.layout(device.Address)
	if err != nil {
		return l, refuse(UnknownRecipient, "%q cannot be paged: %v", device.Address, err)
	}
	return l, nil
}
