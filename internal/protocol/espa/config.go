package espa

import (
	"cmp"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
)

// Config describes the line, the two stations on it, and what becomes of calls.
type Config struct {
	// Name is the input's name, and the sender of its pages.
	Name string `toml:"-"`
	// Listening says that Serve will be given a listener, in place of Port or Address.
	Listening bool         `toml:"-"`
	Port      string       `toml:"port"`
	Address   string       `toml:"address"`
	Baud      int          `toml:"baud"`
	Parity    line.Parity  `toml:"parity"`
	StopBits  int          `toml:"stop_bits"`
	Charset   line.Charset `toml:"charset"`

	// Control makes the bridge the control station, which polls.
	Control bool `toml:"control"`
	// Station is our address, and Peer the sender's. The control station is 1 by custom.
	Station   *int            `toml:"station"`
	Peer      *int            `toml:"peer"`
	PollEvery bridge.Duration `toml:"poll_every"`
	// NoPolling is for a control station that speaks only when it has a call.
	NoPolling bool `toml:"no_polling"`
	// LoneSelect is for one that selects us without polling itself first.
	LoneSelect bool `toml:"lone_select"`
	// Status tells the sender what becomes of each call.
	Status bool `toml:"status"`

	Allow   bridge.Networks `toml:"allow"`
	Trusted bool            `toml:"trusted"`
	// To and Priority are for a call that has no address, or no priority.
	To          string          `toml:"to"`
	Priority    bridge.Priority `toml:"priority"`
	ResponsesTo string          `toml:"responses_to"`
	Choices     []string        `toml:"choices"`
}

const maxChoices = 32

// Validate returns every mistake in the configuration. It does no I/O.
func (c Config) Validate() []bridge.Problem {
	var p mistakes.List
	c.attachment().Validate(&p)
	_, _, err := net.SplitHostPort(c.Address)
	p.Add(c.Address != "" && err != nil, "address", `needs a host and a port, like "10.1.0.9:4001"`)
	p.Add(c.Baud < 0, "baud", "is negative: write it like 9600")
	p.Add(!slices.Contains([]line.Parity{line.Even, line.Odd, line.None}, c.parity()), "parity", `is unknown: use "even", "odd" or "none"`)
	p.Add(c.StopBits < 0 || c.StopBits > 2, "stop_bits", "must be 1 or 2")
	p.Add(c.StopBits != 0 && c.Port == "", "stop_bits", "has no effect without port: remove it")
	p.Add(!c.Charset.Known(), "charset", "%q is unknown: %s", c.Charset, line.Charsets)
	p.Add(c.Charset.NeedsEightBits() && c.parity() != line.None, "charset", `needs eight data bits: set parity = "none", or remove this`)

	notDigit := func(n *int) bool { return n != nil && (*n < 0 || *n > 9) }
	own, peer := c.stations()
	p.Add(notDigit(c.Station), "station", "must be one digit")
	p.Add(notDigit(c.Peer), "peer", "must be one digit")
	p.Add(own == peer, "peer", "is station %c, and so is the bridge: set station and peer to different digits", own)
	p.Add(c.PollEvery != 0 && !c.Control, "poll_every", "has no effect without control = true: remove it")
	p.Add(c.pollEvery() < 10*time.Millisecond || c.pollEvery() > silenceTime, "poll_every", `must be from "10ms" to "10s"`)
	p.Add(c.Control && c.NoPolling, "no_polling", "describes a sender that is in control: remove it, or control")
	p.Add(c.Control && c.LoneSelect, "lone_select", "describes a sender that is in control: remove it, or control")
	p.Add(c.Status && (c.NoPolling || c.LoneSelect), "status", "can be sent only when the bridge is polled: remove it, or no_polling and lone_select")

	p.Add(len(c.Choices) > maxChoices, "choices", "has %d labels: use at most %d", len(c.Choices), maxChoices)
	p.Add(slices.ContainsFunc(c.Choices, func(label string) bool { return strings.TrimSpace(label) == "" }), "choices",
		`has a blank label: write them like ["Accept", "Decline"]`)
	return p
}

func (c Config) attachment() line.Attachment {
	return line.Attachment{Listening: c.Listening, Port: c.Port, Address: c.Address, Baud: c.Baud, TwoStopBits: c.StopBits != 1, Allows: len(c.Allow) > 0}
}

func (c Config) parity() line.Parity {
	if c.Port != "" {
		return cmp.Or(c.Parity, line.Even)
	}
	return cmp.Or(c.Parity, line.None)
}

// stations returns the two addresses as they are sent.
func (c Config) stations() (own, peer byte) {
	own, peer = '2', '1'
	if c.Control {
		own, peer = peer, own
	}
	if c.Station != nil {
		if own = '0' + byte(*c.Station); own == peer {
			peer = '1' + '2' - own
		}
	}
	if c.Peer != nil {
		peer = '0' + byte(*c.Peer)
	}
	return own, peer
}

func (c Config) pollEvery() time.Duration { return c.PollEvery.Or(200 * time.Millisecond) }
