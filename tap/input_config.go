package tap

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/tap/internal/terminal"
)

// InputConfig describes where TAP senders are heard and what becomes of their
// pages. Set one of Listening, Port and Address; every other zero value means
// the default.
type InputConfig struct {
	// Name is the input's name, and the sender of its pages.
	Name string `toml:"-"`
	// Listening says that Serve will be given a listener.
	Listening bool `toml:"-"`
	// Port is a serial device, such as /dev/ttyUSB0 or COM3.
	Port string `toml:"port"`
	// Address is the host:port of a serial server in raw mode, which is dialled.
	Address string `toml:"address"`
	// Baud is the speed of Port; 9600 by default.
	Baud int `toml:"baud"`
	// Parity is "even" or "odd" with seven data bits, or "none" with eight. The
	// default is even on a Port and none otherwise.
	Parity string `toml:"parity"`
	// Charset is the IANA name of an eight-bit sender's code page; UTF-8 by default.
	Charset string `toml:"charset"`

	// Allow lists the networks that may send to a listener without an account.
	Allow bridge.Networks `toml:"allow"`
	// Password, if set, must come with a logon before any page.
	Password bridge.Secret `toml:"password"`
	// Trusted pages need no authorization code, which TAP cannot carry.
	Trusted bool `toml:"trusted"`

	// Priority is that of every page.
	Priority bridge.Priority `toml:"priority"`
	// ResponsesTo is where replies and failures go, as TAP cannot return them.
	ResponsesTo string `toml:"responses_to"`
	// Choices are the answers offered with every page.
	Choices []string `toml:"choices"`

	// NoChecksum takes blocks whose checksum is wrong or missing.
	NoChecksum bool `toml:"no_checksum"`
	// T4 is the longest silence inside a block; 4 s by default.
	T4 bridge.Duration `toml:"t4"`
	// Trace logs each exchange, without the password or any text.
	Trace bool `toml:"trace"`
}

const (
	// maxChoices is the most that the bridge takes with a page.
	maxChoices  = 32
	maxPassword = terminal.MaxLine - len("\x1bPG1")

	// replyTimeout is how long XOFF or a full buffer may hold up a reply. It is
	// well inside the ten seconds after which a sender repeats its page.
	replyTimeout = 5 * time.Second
)

// Validate returns every mistake in the configuration. It does no I/O.
func (c InputConfig) Validate() []bridge.Problem {
	var p mistakes.List
	c.attachment().Validate(&p)
	validateWiring(&p, c.Address, c.Baud, c.Parity)
	charset := line.Charset(c.Charset)
	p.Add(!charset.Known(), "charset", "%q is unknown: %s", c.Charset, line.Charsets)
	p.Add(charset.NeedsEightBits() && c.lineOptions().Parity != line.None, "charset", `needs eight data bits: set parity = "none", or remove this`)
	p.Add(!prints(string(c.Password)), "password", "has a character that TAP cannot carry: use printable ASCII only")
	p.Add(len(c.Password) > maxPassword, "password", "is too long: use at most %d characters", maxPassword)
	p.Add(len(c.Choices) > maxChoices, "choices", "has %d labels: use at most %d", len(c.Choices), maxChoices)
	p.Add(slices.ContainsFunc(c.Choices, func(label string) bool { return strings.TrimSpace(label) == "" }), "choices",
		`has a blank label: write them like ["Accept", "Decline"]`)
	p.Add(c.T4 < 0, "t4", `is negative: write it like "4s"`)
	return p
}

func (c InputConfig) attachment() line.Attachment {
	return line.Attachment{Listening: c.Listening, Port: c.Port, Address: c.Address, Baud: c.Baud, Allows: len(c.Allow) > 0}
}

// lineOptions sets no pace: a reply is short, and must leave in one write.
func (c InputConfig) lineOptions() line.Options {
	parity := line.None
	if c.Port != "" {
		parity = line.Even
	}
	return line.Options{Parity: cmp.Or(line.Parity(c.Parity), parity), WriteTimeout: replyTimeout, KeepEighthBit: true}
}
