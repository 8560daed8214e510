package hl7

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
)

const defaultText template = "{place}: {alert}"

const (
	maxTemplate = 256
	maxChoices  = 32
)

// Config is an input's settings.
type Config struct {
	// Name is recorded as the origin of the input's pages.
	Name string `toml:"-"`
	// Zone is for times that give none, and for those in a page; UTC by default.
	Zone *time.Location `toml:"-"`
	// Allow lists the networks that may send without an account.
	Allow bridge.Networks `toml:"allow"`
	// To lists recipients, of which the first that exists is paged.
	To []template `toml:"to"`
	// Text words the page.
	Text template `toml:"text"`
	// Priority is for an alert that gives none.
	Priority bridge.Priority `toml:"priority"`
	// Choices are offered with every page.
	Choices []string `toml:"choices"`
	// Trusted lets the recipients that an alert names do without authorization codes.
	Trusted bool `toml:"trusted"`
	// ResponsesTo is where replies and failures go, since none are sent to the device.
	ResponsesTo string `toml:"responses_to"`
	// SilenceAccepts stops the escalation of an alert that is silenced at its device.
	SilenceAccepts bool `toml:"silence_accepts"`
	// OriginalAcks answers every message in HL7's original mode, whatever it asks for.
	OriginalAcks bool `toml:"original_acks"`
}

// Validate returns every mistake in the configuration.
func (c Config) Validate() []bridge.Problem {
	var p mistakes.List
	blank := func(text string) bool { return strings.TrimSpace(text) == "" }
	p.Add(len(c.To) == 0, "to", `is missing: say who is paged, like ["{unit}-{room}", "{unit}", "switchboard"]`)
	for _, entry := range c.To {
		p.Add(blank(string(entry)), "to", "has a blank entry: remove it")
		entry.check(&p, "to", new(alert).routingValues())
	}
	c.Text.check(&p, "text", new(alert).textValues())
	p.Add(c.Text != "" && !strings.Contains(string(c.Text), "{alert}") && !strings.Contains(string(c.Text), "{event}"),
		"text", "does not say what happened: add {alert} or {event}")
	p.Add(len(c.Choices) > maxChoices, "choices", "has %d labels: use at most %d", len(c.Choices), maxChoices)
	p.Add(slices.ContainsFunc(c.Choices, blank), "choices", `has a blank label: write them like ["Accept", "Busy"]`)
	return p
}

// Warnings returns what is allowed, but could leave an alert with nobody to page.
func (c Config) Warnings() []bridge.Problem {
	var p mistakes.List
	p.Add(len(c.To) > 0 && !slices.ContainsFunc(c.To, template.isFixed),
		"to", "every entry has a placeholder, so an alert from an unknown place pages nobody: end the list with a fixed recipient")
	return p
}

// lastResort returns the last entry of To that has no placeholder, or nothing.
func (c Config) lastResort() string {
	for _, entry := range slices.Backward(c.To) {
		if entry.isFixed() {
			return string(entry)
		}
	}
	return ""
}

func (c Config) zone() *time.Location { return cmp.Or(c.Zone, time.UTC) }
