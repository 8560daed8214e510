package command

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
)

// LinkConfig describes a program that delivers pages. Only Run is required.
type LinkConfig struct {
	// Run is the program and its arguments, in which {address}, {token} and
	// {priority} are filled in.
	Run []string `toml:"run"`
	// Timeout is how long the program may take; 60 s by default.
	Timeout bridge.Duration `toml:"timeout"`
	// Window is how many copies of the program may run at once; 1 by default.
	Window int `toml:"window"`
	// Binary lets pages of bytes through to the program.
	Binary bool `toml:"binary"`
	// Trace logs how the program ended, and how much it printed.
	Trace bool `toml:"trace"`
	// Dir is the working directory, and the base of a relative program.
	Dir string `toml:"-"`
}

const maxWindow = 64

// placeholder also matches a script's ${variable}, so as to leave it alone.
var placeholder = regexp.MustCompile(`\$?\{[A-Za-z_]+\}`)

// Validate returns every mistake in the configuration. It does no I/O.
func (c LinkConfig) Validate() []bridge.Problem {
	var p mistakes.List
	p.Add(len(c.Run) == 0 || c.Run[0] == "", "run", `names no program: write it like ["/usr/local/bin/call", "{address}"]`)
	for i, argument := range c.Run {
		p.Add(strings.ContainsRune(argument, 0), "run", "has a NUL character, which no program can be given: remove it")
		for _, name := range placeholder.FindAllString(argument, -1) {
			p.Add(i == 0, "run", "has %s in the program's name: give it as an argument of its own", name)
			p.Add(i > 0 && name[0] != '$' && !slices.Contains([]string{"{address}", "{token}", "{priority}"}, name), "run",
				"has the unknown placeholder %s: use {address}, {token} or {priority}; the text arrives on standard input", name)
		}
	}
	p.Add(c.Timeout < 0, "timeout", `is negative: write it like "60s"`)
	p.Add(c.Window < 0 || c.Window > maxWindow, "window", "%d is out of range: use 1 to %d", c.Window, maxWindow)
	return p
}

// arguments fills in the placeholders in one pass, so that no value is expanded again.
func (c LinkConfig) arguments(page *bridge.Outbound) []string {
	values := map[string]string{"{address}": page.Address, "{token}": page.Token, "{priority}": page.Message.Priority.String()}
	var arguments []string
	for _, argument := range c.Run[1:] {
		arguments = append(arguments, placeholder.ReplaceAllStringFunc(argument, func(name string) string {
			if value, known := values[name]; known {
				return value
			}
			return name
		}))
	}
	return arguments
}
