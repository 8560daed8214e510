package snpp

import (
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const maxWindow = 64

// LinkConfig describes a carrier's SNPP server. Address is required; every other
// zero value means the default.
type LinkConfig struct {
	// Address is the server's host:port.
	Address string `toml:"address"`
	// TLS wraps the connection. Set to false, it lets secrets cross a network without.
	TLS    *bool  `toml:"tls"`
	CAFile string `toml:"ca_file"`

	User     string        `toml:"user"`
	Password bridge.Secret `toml:"password"`

	// Level is the highest level whose commands are used; 2 by default.
	Level int `toml:"level"`
	// Numeric lists patterns, with * and ?, for the ids of numeric pagers.
	Numeric bridge.Patterns `toml:"numeric"`

	// Window is the most connections at once; 4 by default.
	Window int `toml:"window"`
	// Timeout is the wait to connect, and for each reply; 30 s by default.
	Timeout bridge.Duration `toml:"timeout"`
	// Trace logs each command's name and its reply's code.
	Trace bool `toml:"trace"`
}

// Validate returns every mistake in the configuration. It does no I/O.
func (c LinkConfig) Validate() []bridge.Problem {
	var p mistakes.List
	p.Add(c.Address == "", "address", `is missing: write the server's like "snpp.example.net:444"`)
	p.Add(c.Address != "" && mistakes.Host(c.Address) == "", "address", `%q is no host and port: write it like "snpp.example.net:444"`, c.Address)
	p.Add(c.CAFile != "" && !c.usesTLS(), "ca_file", "needs tls = true: set that, or remove this")
	p.Add(c.User != "" && !isWord(c.User), "user", "does not fit SNPP: use up to %d printable ASCII characters, with no space", maxWord)
	p.Add(c.Password != "" && !isWord(string(c.Password)), "password", "does not fit SNPP: use up to %d printable ASCII characters, with no space", maxWord)
	p.Add(c.Password != "" && c.User == "", "user", "is missing: a password needs one")
	p.Add(c.Password != "" && !c.sendsSecrets(), "tls", "is missing: set tls = true, or tls = false to send the password in clear")
	p.Add(c.Level < 0 || c.Level > 2, "level", "%d is out of range: use 1 or 2", c.Level)
	p.Add(c.Level == 1 && c.User != "", "user", "needs level 2, which has the login: remove one of them")
	for _, pattern := range c.Numeric {
		p.Add(pattern == "", "numeric", `%q is no pattern: use pager ids with * and ?, as in "555????"`, pattern)
	}
	p.Add(c.Window < 0 || c.Window > maxWindow, "window", "%d is out of range: use 1 to %d", c.Window, maxWindow)
	p.Add(c.Timeout < 0, "timeout", `is negative: write it like "30s"`)
	return p
}

// Warnings lists what is allowed, but unwise.
func (c LinkConfig) Warnings() []bridge.Problem {
	var p mistakes.List
	p.Add(c.Password != "" && c.inClear(), "tls", "the password crosses the network in clear")
	return p
}

func (c LinkConfig) usesTLS() bool { return c.TLS != nil && *c.TLS }

func (c LinkConfig) inClear() bool { return !c.usesTLS() && !web.IsLoopback(mistakes.Host(c.Address)) }

// sendsSecrets reports whether a password or a PIN may leave.
func (c LinkConfig) sendsSecrets() bool { return !c.inClear() || c.TLS != nil }

func (c LinkConfig) hasLevel2() bool { return c.Level != 1 }

// maxWord is far above any carrier's limit on a pager id, a name or a password.
const maxWord = 128

// isWord reports whether a text can stand as one argument of a command.
func isWord(text string) bool {
	return text != "" && len(text) <= maxWord && !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' })
}
