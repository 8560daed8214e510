package demo

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/console"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
)

// screenLength is how many texts a device remembers.
const screenLength = 20

// device finds a device by its kind. The caller holds d.mu.
func (d *devices) device(kind string) *console.Device {
	return &d.shown[slices.IndexFunc(d.shown, func(device console.Device) bool { return device.Kind == kind })]
}

// display puts a text on a new copy of a screen, since the console may be
// reading the old one. The caller holds d.mu.
func (d *devices) display(kind string, text console.Shown) {
	device := d.device(kind)
	text.At = time.Now()
	device.Screen = append([]console.Shown{text}, device.Screen[:min(len(device.Screen), screenLength-1)]...)
}

// Devices implements console.Simulator.
func (d *devices) Devices() []console.Device {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.shown)
}

// Users implements console.Simulator.
func (d *devices) Users() []staff.User { return d.users }

// Switch implements console.Simulator.
func (d *devices) Switch(link string, on bool) bool {
	var p switchable = d.peers[link]
	if link == nurseCallInput {
		p = &d.nurseCall
	}
	switch {
	case p == nil:
		return false
	case on:
		p.SwitchOn()
	default:
		p.SwitchOff()
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.shown[slices.IndexFunc(d.shown, func(device console.Device) bool { return device.Link == link })].On = on
	return true
}

// Reply implements console.Simulator.
func (d *devices) Reply(text string) bool {
	screen := d.screen("phone")
	if len(screen) > 0 {
		d.text(screen[0].Address, text)
	}
	return len(screen) > 0
}

func (d *devices) screen(kind string) []console.Shown {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.device(kind).Screen
}

// text sends one from a phone.
func (d *devices) text(from, text string) {
	d.mu.Lock()
	d.display("phone", console.Shown{Address: from, Text: text, Outgoing: true})
	d.mu.Unlock()
	d.smsc.Text(from, text)
}
