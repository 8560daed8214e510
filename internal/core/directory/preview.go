package directory

import (
	"maps"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A Preview is where a page would go, and how it would read there.
type Preview struct {
	// Kind is "subscriber", "group" or "route".
	Kind string `json:"kind"`
	// Guarded is set if a sender would need an authorization code.
	Guarded bool            `json:"guarded"`
	Members []MemberPreview `json:"members"`
	// Escalations is the chain that silence would set off.
	Escalations []Escalation   `json:"-"`
	Location    *page.Location `json:"location,omitempty"`
}

// A MemberPreview is one person's devices, in failover order.
type MemberPreview struct {
	Name    string          `json:"name"`
	Devices []DevicePreview `json:"devices"`
}

// A DevicePreview is the text as one device would get it, or why it would not.
type DevicePreview struct {
	page.Device
	Parts   []string `json:"parts,omitempty"`
	Cut     bool     `json:"cut,omitempty"`
	Refusal string   `json:"refusal,omitempty"`
}

// Preview routes and fits a message for an operator, and sends nothing. The
// error is a *Refusal.
func (d *Directory) Preview(m page.Message) (Preview, error) {
	m = page.Clean(m)
	targets, refusal := d.Resolve(m.Recipient)
	if refusal != nil {
		return Preview{}, refusal
	}
	_, guard := d.resolve(m.Recipient, pass{})
	preview := Preview{Kind: "route", Guarded: guard != nil}
	if subscriber := d.subscribers[d.Key(m.Recipient)]; subscriber != nil {
		preview.Kind, preview.Location = "subscriber", subscriber.Location
	} else if d.IsNamed(m.Recipient) {
		preview.Kind = "group"
	}
	for e := d.Escalation(m.Recipient); e != nil; e = d.Escalation(e.To) {
		preview.Escalations = append(preview.Escalations, *e)
	}
	for _, target := range targets {
		member := MemberPreview{Name: target.Name}
		for _, device := range target.Devices {
			member.Devices = append(member.Devices, d.previewDevice(&m, device))
		}
		preview.Members = append(preview.Members, member)
	}
	return preview, nil
}

func (d *Directory) previewDevice(m *page.Message, device page.Device) DevicePreview {
	var fitted fit.Fitting
	l, refusal := d.Layout(device)
	if refusal == nil {
		text := fit.DraftOf(m)
		if l.Replies != page.NoReplies && !m.NoReply {
			text.FirstChoice = 1
		}
		fitted, refusal = l.Fit(text)
	}
	if refusal != nil {
		return DevicePreview{Device: device, Refusal: refusal.Text}
	}
	return DevicePreview{Device: device, Parts: fitted.Parts, Cut: fitted.Cut}
}

// Names returns, in order, the names of the first subscribers and groups that
// hold the text in their name or in a device's address.
func (d *Directory) Names(text string, limit int) []string {
	text = d.Key(text)
	var names []string
	for key, subscriber := range d.subscribers {
		if strings.Contains(key, text) || slices.ContainsFunc(subscriber.Devices, func(device page.Device) bool {
			return strings.Contains(strings.ToLower(device.Address), text)
		}) {
			names = append(names, subscriber.Name)
		}
	}
	for key, g := range d.groups {
		if strings.Contains(key, text) {
			names = append(names, g.Name)
		}
	}
	slices.Sort(names)
	return names[:min(limit, len(names))]
}

// Links returns the links, in order of name.
func (d *Directory) Links() []LinkConfig {
	var links []LinkConfig
	for _, name := range slices.Sorted(maps.Keys(d.links)) {
		links = append(links, *d.links[name])
	}
	return links
}
