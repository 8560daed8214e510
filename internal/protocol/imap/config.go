package imap

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/oauth"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
	"github.com/pagerbridge/pagerbridge/internal/email"
)

// Config describes a mailbox, and who may page through it. Address, User, Senders and
// one of Password and OAuth are required; every other zero value means the default.
type Config struct {
	// Name is recorded as the origin of the input's pages.
	Name string `toml:"-"`

	// Address is the server's host:port.
	Address string `toml:"address"`
	// TLS is "implicit", "starttls" or "none".
	TLS      string        `toml:"tls"`
	CAFile   string        `toml:"ca_file"`
	User     string        `toml:"user"`
	Password bridge.Secret `toml:"password"`
	OAuth    oauth.Config  `toml:"oauth"`

	// Folder is read. Each mail then moves to DoneFolder, or to AsideFolder if it was of no use.
	Folder      string `toml:"folder"`
	DoneFolder  string `toml:"done_folder"`
	AsideFolder string `toml:"aside_folder"`
	// PollInterval is the longest time between two looks.
	PollInterval bridge.Duration `toml:"poll_interval"`

	// Senders are the From addresses that may page.
	Senders bridge.Patterns `toml:"senders"`
	// Trusted believes From without the provider's word.
	Trusted bool `toml:"trusted"`
	// AuthservID is the name that the provider starts its Authentication-Results with.
	AuthservID string `toml:"authserv_id"`
	// ExchangeInternal also believes mail that Exchange marks as its own organization's.
	ExchangeInternal bool `toml:"exchange_internal"`

	// Addresses reach the mailbox, besides User. In *@domain, the part before the @ is a recipient.
	Addresses []string `toml:"addresses"`
	// To is paged when a mail's address names no recipient.
	To      string   `toml:"to"`
	Banners []string `toml:"banners"`
	MaxSize int      `toml:"max_size"`
	// MaxAge is how long after its arrival a mail is still paged.
	MaxAge bridge.Duration `toml:"max_age"`
}

const implicitTLS, startTLS, noTLS = "implicit", "starttls", "none"

// Validate returns every mistake in the configuration. It does no I/O.
func (c Config) Validate() []bridge.Problem {
	var p mistakes.List
	c.validateServer(&p)
	p.Add(len(c.Senders) == 0, "senders", `is missing: list who may page, like ["*@example.org"]`)
	p.Add(c.Trusted && (c.AuthservID != "" || c.ExchangeInternal), "trusted", "believes every From: remove it, or authserv_id and exchange_internal")
	for _, address := range c.Addresses {
		local, domain := email.CutAddress(address)
		p.Add(local == "" || domain == "" || strings.ContainsAny(strings.TrimPrefix(address, "*@"), "*+<> "), "addresses",
			`%q cannot be used: write it like "pages@example.org" or "*@pager.example.org"`, address)
	}
	for _, target := range [][2]string{{"done_folder", c.doneFolder()}, {"aside_folder", c.asideFolder()}} {
		p.Add(strings.EqualFold(target[1], c.folder()), target[0], "is the folder that is read: name another")
	}
	email.Validate(&p, c.MaxSize, c.Banners)
	return p
}

func (c Config) validateServer(p *mistakes.List) {
	p.Add(mistakes.Host(c.Address) == "", "address", `give the server's host and port, like "imap.example.org:993"`)
	p.OneOf("tls", c.TLS, implicitTLS, startTLS, noTLS)
	p.Add(c.security() == noTLS && !c.loopback(), "tls", `"none" would send the login and the pages in the clear: use "implicit" or "starttls"`)
	p.Add(c.CAFile != "" && c.security() == noTLS, "ca_file", `has no effect without TLS: set tls = "implicit", or remove it`)
	p.Add(c.User == "", "user", "is missing: give the mailbox's login, which is usually its address")
	p.Add(c.Password == "" && !c.OAuth.IsSet(), "password", "is missing: set it or oauth")
	p.Add(c.Password != "" && c.OAuth.IsSet(), "password", "is set beside oauth: keep one of them")
	c.OAuth.Validate(p)
}

// Warnings returns what is valid, but unwise.
func (c Config) Warnings() []bridge.Problem {
	var p mistakes.List
	p.Add(slices.Contains(c.Senders, "*") || slices.Contains(c.Senders, "*@*"), "senders", "anybody who can mail this mailbox can page")
	return p
}

func (c Config) loopback() bool { return web.IsLoopback(mistakes.Host(c.Address)) }

func (c Config) security() string {
	switch {
	case c.TLS != "":
		return c.TLS
	case strings.HasSuffix(c.Address, ":993"):
		return implicitTLS
	case c.loopback():
		return noTLS
	case strings.HasSuffix(c.Address, ":143"):
		return startTLS
	}
	return implicitTLS
}

func (c Config) folder() string { return cmp.Or(c.Folder, "INBOX") }

func (c Config) doneFolder() string { return cmp.Or(c.DoneFolder, "Processed") }

func (c Config) asideFolder() string { return cmp.Or(c.AsideFolder, "Set aside") }

func (c Config) pollInterval() time.Duration { return c.PollInterval.Or(10 * time.Second) }

func (c Config) maxAge() time.Duration { return c.MaxAge.Or(4 * time.Hour) }
