package directory

import (
	"maps"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/core/fit"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A Preview is where a page would go, and how it would read there.
type Preview struct {
	// Kind is "subscriber", "group", "schedule" or "route".
	Kind string `json:"kind"`
	// Guarded is set if a sender would need an authorization code.
	Guarded bool            `json:"guarded"`
	Members []MemberPreview `json:"members"`
	// Why tells of the forwards, shifts and suspensions that lead to those members.
	Why []string `json:"why,omitempty"`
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

// Preview routes and fits a message for an operator, as of when it is due, and sends
// nothing. The error is a *Refusal.
func (d *Directory) Preview(m page.Message) (Preview, error) {
	m = page.Clean(m)
	at := dueAt(&m)
	meaning, refusal := d.Resolve(m.Recipient, at)
	if refusal != nil {
		return Preview{}, refusal
	}
	who, _ := d.identify(m.Recipient)
	preview := Preview{Kind: who.kind(), Guarded: d.checkGuards(pass{}, who) != nil, Why: meaning.Why}
	if who.subscriber != nil {
		preview.Location = who.subscriber.Location
	}
	for e := d.Escalation(m.Recipient, at); e != nil && len(preview.Escalations) < MaxEscalations; e = d.Escalation(e.To, at) {
		preview.Escalations, at = append(preview.Escalations, *e), at.Add(e.After)
	}
	for _, target := range meaning.Targets {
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

// Links returns the links, in order of name.
func (d *Directory) Links() []LinkConfig {
	var links []LinkConfig
	for _, name := range slices.Sorted(maps.Keys(d.links)) {
		links = append(links, *d.links[name])
	}
	return links
}
