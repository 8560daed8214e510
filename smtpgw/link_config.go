package smtpgw

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/oauth"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

// LinkConfig describes a mail relay and the mail to hand it. Address and From
// are required; every other zero value means the default.
type LinkConfig struct {
	// Address is the relay's host:port.
	Address string `toml:"address"`
	// TLS is "starttls", "implicit" or "none". The default is starttls, or none
	// for a relay on loopback.
	TLS string `toml:"tls"`
	// CAFile holds the certificates to trust in place of the system's.
	CAFile string `toml:"ca_file"`
	// User and Password log in, by PLAIN or LOGIN.
	User     string        `toml:"user"`
	Password bridge.Secret `toml:"password"`
	// OAuth, in place of Password, logs User in with a token.
	OAuth oauth.Config `toml:"oauth"`
	// Hello is our name in the greeting; the domain of From by default.
	Hello string `toml:"hello"`
	// Timeout is the wait for each step of the dialogue; 15 s by default. The
	// verdict on a mail may take four times as long.
	Timeout bridge.Duration `toml:"timeout"`
	// Window is how many connections may be open at once; 4 by default, and 3 with OAuth.
	Window int `toml:"window"`

	// From is our address, with or without a name.
	From string `toml:"from"`
	// PlainSender keeps the page's token out of the envelope sender, for relays
	// that refuse plus addresses there.
	PlainSender bool `toml:"plain_sender"`
	// To makes a mail address of a device's, as in "{address}@fax.example.net".
	To string `toml:"to"`
	// Subject and Body are templates, with {address}, {summary}, {sender},
	// {priority} and {id}, and in Body also {text}.
	Subject string `toml:"subject"`
	Body    string `toml:"body"`
	// Attach is "pdf" for a fax link: addresses are then phone numbers.
	Attach string `toml:"attach"`
	// Paper is the size of the PDF: "letter", the default, or "a4".
	Paper string `toml:"paper"`

	// Trace logs each step of the dialogue, without password, token or text.
	Trace bool `toml:"trace"`
}

const (
	linkStartTLS, linkImplicitTLS, linkNoTLS = "starttls", "implicit", "none"

	linkMaxWindow = 64
	// linkAddressMark stands for a device's address in a template.
	linkAddressMark = "{address}"
)

var linkPlaceholder = regexp.MustCompile(`\{[A-Za-z_]+\}`)

func validateTemplate(p *mistakes.List, key, text string, known ...string) {
	for _, name := range linkPlaceholder.FindAllString(text, -1) {
		p.Add(!slices.Contains(known, name), key, "cannot have %s: use %s", name, strings.Join(known, ", "))
	}
}

// Validate returns every mistake in the configuration. It does no I/O.
func (c LinkConfig) Validate() []bridge.Problem {
	var p mistakes.List
	c.validateRelay(&p)
	c.validateMail(&p)
	return p
}

func (c LinkConfig) validateRelay(p *mistakes.List) {
	p.Add(c.Address == "", "address", `is missing: name the relay, as in "mail.example.org:587"`)
	p.Add(c.Address != "" && mistakes.Host(c.Address) == "", "address", `%q is no host and port: write it like "mail.example.org:587"`, c.Address)
	p.Add(!slices.Contains([]string{linkStartTLS, linkImplicitTLS, linkNoTLS}, c.security()), "tls",
		`%q is unknown: use "starttls", "implicit" or "none"`, c.TLS)
	p.Add(c.CAFile != "" && c.security() == linkNoTLS, "ca_file", `has no effect without TLS: set tls = "starttls", or remove it`)
	c.OAuth.Validate(p)
	p.Add(c.User != "" && c.Password == "" && !c.OAuth.IsSet(), "password", "is missing: set it or oauth, or remove user")
	p.Add(c.Password != "" && c.OAuth.IsSet(), "password", "is set beside oauth: keep one of them")
	p.Add(c.User == "" && c.OAuth.IsSet(), "user", "is missing: give the address of the mailbox that oauth opens")
	p.Add(c.OAuth.IsSet() && c.security() == linkNoTLS && !c.loopback(), "tls",
		`"none" would send the token in the clear: use "starttls" or "implicit"`)
	p.Add(c.User == "" && c.Password != "", "user", "is missing: set it, or remove password")
	p.Add(c.Password != "" && c.security() == linkNoTLS && !c.loopback(), "tls",
		`"none" would send the password in the clear: use "starttls" or "implicit"`)
	p.Add(c.Hello != "" && !linkDomainForm.MatchString(c.Hello), "hello", `%q is no host name: write it like "pager.example.org"`, c.Hello)
	p.Add(c.Timeout < 0, "timeout", `is negative: write it like "15s"`)
	p.Add(c.Window < 0 || c.Window > linkMaxWindow, "window", "%d is out of range: use 1 to %d", c.Window, linkMaxWindow)
}

func (c LinkConfig) validateMail(p *mistakes.List) {
	_, err := parseLinkSender(c.From)
	p.Add(c.From == "", "from", `is missing: set the address that mail comes from, as in "pager@example.org"`)
	p.Add(c.From != "" && err != nil, "from", "%q cannot be used: %v", c.From, err)
	p.Add(c.Attach != "" && !c.fax(), "attach", `%q is unknown: use "pdf", or remove it`, c.Attach)
	p.Add(!slices.Contains([]string{"", "letter", "a4"}, c.Paper), "paper", `%q is unknown: use "letter" or "a4"`, c.Paper)
	p.Add(c.Paper != "" && c.Attach == "", "paper", `has no effect without attach = "pdf": set that, or remove this`)
	p.Add(c.fax() && !c.rewrites(), "to", `must name the fax service, as in "{address}@fax.example.net"`)
	if c.rewrites() {
		_, err := linkMailbox(strings.ReplaceAll(c.To, linkAddressMark, "1"))
		_, domain, _ := strings.Cut(c.To, "@")
		p.Add(err != nil || strings.Contains(domain, linkAddressMark), "to", `%q makes no address at a fixed domain: write it like "{address}@fax.example.net"`, c.To)
		p.Add(!strings.Contains(c.To+c.Subject+c.Body, linkAddressMark), "to", "loses the recipient: put {address} in to, subject or body")
	}
	inline := []string{linkAddressMark, "{summary}", "{sender}", "{priority}", "{id}"}
	validateTemplate(p, "to", c.To, linkAddressMark)
	validateTemplate(p, "subject", c.Subject, inline...)
	validateTemplate(p, "body", c.Body, append(inline, "{text}")...)
	p.Add(c.Body != "" && !c.fax() && !strings.Contains(c.Body, "{text}"), "body", "loses the page: put {text} in it")
}

func (c LinkConfig) loopback() bool { return web.IsLoopback(mistakes.Host(c.Address)) }

func (c LinkConfig) security() string {
	switch {
	case c.TLS != "":
		return c.TLS
	case c.loopback():
		return linkNoTLS
	}
	return linkStartTLS
}

func (c LinkConfig) fax() bool { return c.Attach == "pdf" }

// rewrites reports whether a device's address is less than a mail address.
func (c LinkConfig) rewrites() bool { return c.To != "" && c.To != linkAddressMark }
