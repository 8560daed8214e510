package snpp

import (
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// headed puts a caller and a subject before a message. Any of them may be empty.
func headed(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ": ")
}

// textFor is what a recipient is shown. A numeric pager cannot show a heading,
// so the caller is left out if it would cost the page a device, and the subject
// too if the page could reach nobody with it.
func (d *draft) textFor(recipient string, directory *bridge.Directory) string {
	text := d.text()
	if text == d.message {
		return text
	}
	passedOver, reached := reach(directory, recipient, text)
	if passedOver == 0 {
		return text
	}
	shorter := headed(d.subject, d.message)
	if fewer, _ := reach(directory, recipient, shorter); fewer < passedOver {
		return shorter
	}
	if !reached {
		return d.message
	}
	return text
}

func (d *draft) text() string { return headed(d.caller, d.subject, d.message) }

// reach counts the devices that a text would pass over on its way to each
// person, and reports whether any device would take it.
func reach(directory *bridge.Directory, recipient, text string) (passedOver int, reached bool) {
	// An unknown recipient has no members, and is refused when the page is submitted.
	preview, _ := directory.Preview(bridge.Message{Recipient: recipient, Body: bridge.Body{Text: text}})
	for _, member := range preview.Members {
		for _, device := range member.Devices {
			if device.Refusal == "" {
				reached = true
				break
			}
			passedOver++
		}
	}
	return passedOver, reached
}
