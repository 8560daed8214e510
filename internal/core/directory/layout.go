package directory

import (
	"cmp"

	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

func (link *LinkConfig) layout(address string) (fit.Layout, error) {
	abilities, err := link.Link.Abilities(address)
	if link.MaxLength > 0 && (abilities.MaxLength == 0 || link.MaxLength < abilities.MaxLength) {
		abilities.MaxLength = link.MaxLength
	}
	return fit.Layout{Abilities: abilities, MaxParts: link.MaxParts}, err
}

// anyCanTake refuses a message that no device could be sent. If only some
// cannot, their deliveries fail in turn and the others go ahead.
func (d *Directory) anyCanTake(m *page.Message, targets []page.Target) *page.Refusal {
	var first *page.Refusal
	for _, target := range targets {
		for _, device := range target.Devices {
			l, refusal := d.Layout(device)
			if refusal == nil {
				_, refusal = l.Fit(fit.DraftOf(m))
			}
			if refusal == nil {
				return nil
			}
			first = cmp.Or(first, refusal)
		}
	}
	return first
}

// Layout returns what a device can be sent.
func (d *Directory) Layout(device page.Device) (fit.Layout, *page.Refusal) {
	link := d.links[device.Link]
	if IsHost(device.Link) {
		return HostLayout(), nil
	} else if link == nil {
		return fit.Layout{}, page.Refuse(page.UnknownRecipient, "link %q no longer exists", device.Link)
	}
	l, err := link.layout(device.Address)
	if err != nil {
		return l, page.Refuse(page.UnknownRecipient, "%q cannot be paged: %v", device.Address, err)
	}
	return l, nil
}

// HostLayout is what any program can take.
func HostLayout() fit.Layout {
	return fit.Layout{Abilities: page.Abilities{MaxData: page.MaxBody, Replies: page.Relayed}, MaxParts: 1}
}
