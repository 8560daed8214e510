package tap

import (
	"cmp"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/tap/internal/sender"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// LinkConfig describes a paging terminal and the way to it. Set Port, Address
// or Lines; every other zero value means the default.
type LinkConfig struct {
	// Port is a serial device, such as /dev/ttyUSB0 or COM3.
	Port string `toml:"port"`
	// Address is the host:port of a serial server in raw mode.
	Address string `toml:"address"`
	// Lines are several ways to the same terminal, which share the load.
	Lines []LineConfig `toml:"lines"`
	// Baud is the speed of Port; 9600 by default. With Address it only says how
	// long to allow for a block to cross the line; 300 by default.
	Baud int `toml:"baud"`
	// Parity is "even" or "odd" with seven data bits, or "none" with eight. The
	// default is even on a Port and none on an Address.
	Parity string `toml:"parity"`

	// Dial is the number to call, if there is a modem on the line.
	Dial string `toml:"dial"`
	// ModemInit is the command sent before each call; ATZ by default.
	ModemInit string `toml:"modem_init"`
	// DialTimeout is the wait for a modem's carrier (60 s) or, with no modem,
	// for the TCP connection (10 s).
	DialTimeout bridge.Duration `toml:"dial_timeout"`

	// Password follows Service in the logon.
	Password bridge.Secret `toml:"password"`
	// Service is the service and device category to log on with; PG1 by default.
	Service string `toml:"service"`
	// ExtraFields follow the text of each page, for services with over two fields.
	ExtraFields []string `toml:"extra_fields"`
	// SkipLogon sends pages without a logon, unless the terminal asks for one.
	SkipLogon bool `toml:"skip_logon"`
	// SkipLogoff closes a healthy call without a logoff.
	SkipLogoff bool `toml:"skip_logoff"`

	// Linger is how long a call stays open for another page; 2 s by default.
	Linger bridge.Duration `toml:"linger"`
	// Persistent keeps a call open at all times.
	Persistent bool `toml:"persistent"`
	// KeepAlive is the silence after which a persistent call is sent
	// KeepAliveText and CR; 30 s by default.
	KeepAlive bridge.Duration `toml:"keep_alive"`
	// KeepAliveText is empty by default. Some terminals expect ATI.
	KeepAliveText string `toml:"keep_alive_text"`

	// MultiBlock lets a page continue over several blocks.
	MultiBlock bool `toml:"multi_block"`
	// BlockSize is the most bytes of information in a block; 250 by default.
	BlockSize int `toml:"block_size"`
	// LineBreaks says that the terminal understands an escaped line feed.
	LineBreaks bool `toml:"line_breaks"`
	// Forbidden lists characters that the terminal does not take as text.
	Forbidden string `toml:"forbidden"`
	// Numeric lists patterns, with * and ?, for the IDs of numeric pagers.
	Numeric bridge.Patterns `toml:"numeric"`
	// IDStrip lists characters to remove from pager IDs.
	IDStrip string `toml:"id_strip"`
	// IDPrefix is sent before every pager ID.
	IDPrefix string `toml:"id_prefix"`

	// T1 is the gap between wake-up CRs, and the wait after a logoff; 2 s by default.
	T1 bridge.Duration `toml:"t1"`
	// T2 is the wait for whatever follows a stray ID= or a keep-alive; 1 s by default.
	T2 bridge.Duration `toml:"t2"`
	// T3 is the wait for each reply; 10 s by default. While replies miss it, the
	// wait doubles, up to BusyWait.
	T3 bridge.Duration `toml:"t3"`
	// BusyWait is the longest wait for a terminal that says it is still working;
	// 2 min by default.
	BusyWait bridge.Duration `toml:"busy_wait"`
	// N1 is the number of wake-up CRs; 3 by default.
	N1 int `toml:"n1"`
	// N2 is the number of times a logon or block is repeated; 3 by default.
	N2 int `toml:"n2"`
	// RejectTries is the attempt at which a rejection with no code fails a
	// page; 10 by default. It can mean a busy terminal or an unknown pager.
	RejectTries int `toml:"reject_tries"`

	// Trace logs what crosses the line, without the password or any text.
	Trace bool `toml:"trace"`
}

const (
	minBaud, maxBaud = 50, 921600
	defaultBaud      = 9600
	minBlockSize     = 16
	maxTries         = 100

	// slowestBaud is assumed where the true speed is hidden from us.
	slowestBaud = 300

	dialCharacters = "0123456789*#,+-() .TPW@!"
)

// validateWiring checks the settings that links and inputs share.
func validateWiring(p *mistakes.List, address string, baud int, parity string) {
	p.Add(address != "" && mistakes.Host(address) == "", "address", `%q is no host and port: write it like "10.1.0.7:4001"`, address)
	p.Add(baud != 0 && (baud < minBaud || baud > maxBaud), "baud",
		"%d is no serial speed: use the far end's, such as 300, 1200 or 9600", baud)
	p.Add(!slices.Contains([]line.Parity{"", line.Even, line.Odd, line.None}, line.Parity(parity)), "parity",
		`%q is unknown: use "even" (7E1), "odd" (7O1) or "none" (8N1)`, parity)
}

// Validate returns every mistake in the configuration. It does no I/O.
func (c LinkConfig) Validate() []bridge.Problem {
	var p mistakes.List
	if len(c.Lines) > 0 {
		c.validateLines(&p)
	} else {
		c.validateLine(&p)
	}
	c.validateSession(&p)
	c.validateText(&p)
	return p
}

func (c LinkConfig) validateLine(p *mistakes.List) {
	p.Add(c.Port == "" && c.Address == "", "port",
		`is missing: set port = "/dev/ttyUSB0" for a serial port, or address = "host:port" for a serial server`)
	p.Add(c.Port != "" && c.Address != "", "address", "cannot be used with port: remove one of them")
	validateWiring(p, c.Address, c.Baud, c.Parity)
	c.validateModem(p, c.Dial != "")
}

func (c LinkConfig) validateModem(p *mistakes.List, dials bool) {
	p.Add(c.Dial != "" && (strings.Trim(c.Dial, dialCharacters) != "" || !strings.ContainsAny(c.Dial, "0123456789")), "dial",
		`is no phone number: use digits, with a comma for a pause, as in "9,18005550100"`)
	p.Add(c.ModemInit != "" && !dials, "modem_init", "has no effect without dial: set dial, or remove it")
	p.Add(c.ModemInit != "" && (!prints(c.ModemInit) || !strings.HasPrefix(strings.ToUpper(c.ModemInit), "AT")), "modem_init",
		`is no modem command: write one line that starts with AT, as in "AT&F"`)
}

func (c LinkConfig) validateSession(p *mistakes.List) {
	p.Add(c.Service != "" && (len(c.Service) != 3 || !prints(c.Service)), "service",
		`%q is no TAP service: use three characters, as in "PG1"`, c.Service)
	p.Add(c.Persistent && c.Linger != 0, "linger", "has no effect with persistent = true: remove one of them")
	p.Add(!c.Persistent && c.KeepAlive != 0, "keep_alive", "needs persistent = true: set that, or remove this")
	p.Add(!c.Persistent && c.KeepAliveText != "", "keep_alive_text", "needs persistent = true: set that, or remove this")
	for _, count := range []struct {
		key   string
		value int
	}{{"n1", c.N1}, {"n2", c.N2}, {"reject_tries", c.RejectTries}} {
		p.Add(count.value < 0 || count.value > maxTries, count.key, "%d is out of range: use 1 to %d", count.value, maxTries)
	}
	for _, timer := range []struct {
		key   string
		value bridge.Duration
	}{
		{"dial_timeout", c.DialTimeout}, {"linger", c.Linger}, {"keep_alive", c.KeepAlive},
		{"t1", c.T1}, {"t2", c.T2}, {"t3", c.T3}, {"busy_wait", c.BusyWait},
	} {
		p.Add(timer.value < 0, timer.key, `is negative: write it like "10s"`)
	}
}

func (c LinkConfig) validateText(p *mistakes.List) {
	p.Add(c.BlockSize != 0 && (c.BlockSize < minBlockSize || c.BlockSize > wire.MaxInformation), "block_size",
		"%d is out of range: use %d to %d", c.BlockSize, minBlockSize, wire.MaxInformation)
	for _, pattern := range c.Numeric {
		p.Add(pattern == "", "numeric", `%q is no pattern: use pager IDs with * and ?, as in "555????"`, pattern)
	}
	for _, text := range []struct{ key, value string }{
		{"password", string(c.Password)}, {"extra_fields", strings.Join(c.ExtraFields, "")}, {"keep_alive_text", c.KeepAliveText},
		{"forbidden", c.Forbidden}, {"id_strip", c.IDStrip}, {"id_prefix", c.IDPrefix},
	} {
		p.Add(!prints(text.value), text.key, "has a character that TAP cannot carry: use printable ASCII only")
	}
}

func printable(r rune) bool { return r >= ' ' && r <= '~' }

func prints(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return !printable(r) })
}

func (c LinkConfig) blockSize() int { return cmp.Or(c.BlockSize, wire.MaxInformation) }

func (c LinkConfig) portBaud() int { return cmp.Or(c.Baud, defaultBaud) }

func (c LinkConfig) t3() time.Duration { return c.T3.Or(10 * time.Second) }

func (c LinkConfig) busyWait() time.Duration { return c.BusyWait.Or(2 * time.Minute) }

func (c LinkConfig) lineOptions() line.Options {
	options := line.Options{Parity: line.Parity(c.Parity), WriteTimeout: c.t3()}
	if c.Port != "" {
		options.Parity, options.Pace = cmp.Or(options.Parity, line.Even), c.portBaud()
	}
	return options
}

func (c LinkConfig) sessionOptions(patience *sender.Patience, trace *slog.Logger) sender.Options {
	baud := cmp.Or(c.Baud, slowestBaud)
	if c.Dial != "" {
		baud = min(baud, slowestBaud)
	} else if c.Port != "" {
		baud = c.portBaud()
	}
	return sender.Options{
		Service:    cmp.Or(c.Service, "PG1"),
		Password:   string(c.Password),
		SkipLogon:  c.SkipLogon,
		SkipLogoff: c.SkipLogoff,
		T1:         c.T1.Or(2 * time.Second),
		T2:         c.T2.Or(time.Second),
		T3:         patience,
		N1:         cmp.Or(c.N1, 3),
		N2:         cmp.Or(c.N2, 3),
		BusyWait:   c.busyWait(),
		Baud:       baud,
		Trace:      trace,
	}
}
