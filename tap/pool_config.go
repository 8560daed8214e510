package tap

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
)

const maxLines = 32

// LineConfig is one of a link's Lines. Set Port or Address. The rest mean what
// they do in [LinkConfig], whose values are their defaults.
type LineConfig struct {
	Port      string `toml:"port"`
	Address   string `toml:"address"`
	Baud      int    `toml:"baud"`
	Parity    string `toml:"parity"`
	Dial      string `toml:"dial"`
	ModemInit string `toml:"modem_init"`
}

// on returns the settings of a link that has just one of the lines.
func (c LinkConfig) on(line LineConfig) LinkConfig {
	c.Lines, c.Port, c.Address = nil, line.Port, line.Address
	c.Baud, c.Parity = cmp.Or(line.Baud, c.Baud), cmp.Or(line.Parity, c.Parity)
	c.Dial, c.ModemInit = cmp.Or(line.Dial, c.Dial), cmp.Or(line.ModemInit, c.ModemInit)
	return c
}

// lineName is a line's port or address. A terminal may take several calls at one
// address, and those are numbered.
func (c LinkConfig) lineName(index int) string {
	place := func(line LineConfig) string { return cmp.Or(line.Port, line.Address) }
	name, calls := place(c.Lines[index]), 1
	for _, earlier := range c.Lines[:index] {
		if place(earlier) == name {
			calls++
		}
	}
	if calls > 1 {
		return fmt.Sprintf("%s #%d", name, calls)
	}
	return name
}

func (c LinkConfig) validateLines(p *mistakes.List) {
	p.Add(c.Port != "", "port", "cannot be used with lines: make it one of them")
	p.Add(c.Address != "", "address", "cannot be used with lines: make it one of them")
	p.Add(len(c.Lines) > maxLines, "lines", "%d are too many: a link has at most %d", len(c.Lines), maxLines)
	validateWiring(p, "", c.Baud, c.Parity)
	c.validateModem(p, slices.ContainsFunc(c.Lines, func(line LineConfig) bool { return c.on(line).Dial != "" }))
	for i, line := range c.Lines {
		// A mistake in one of the link's own keys is told once, and not for each line.
		var defaults LinkConfig
		if c.Dial != "" {
			defaults.Dial = "0"
		}
		var own mistakes.List
		defaults.on(line).validateLine(&own)
		own.Add(line.Port != "" && slices.ContainsFunc(c.Lines[:i], func(earlier LineConfig) bool { return earlier.Port == line.Port }),
			"port", "%s is listed twice: a port carries one call", line.Port)
		for _, problem := range own {
			p.Add(true, fmt.Sprintf("lines[%d].%s", i+1, problem.Key), "%s", problem.Text)
		}
	}
}
