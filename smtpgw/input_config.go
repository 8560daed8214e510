package smtpgw

import (
	"slices"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/email"
)

// InputConfig describes a mail input. Every zero value means the default.
type InputConfig struct {
	// Name is recorded as the origin of the input's pages.
	Name string `toml:"-"`
	// Allow lists the networks that may send without an account.
	Allow bridge.Networks `toml:"allow"`
	// Trusted lets the input's senders page without authorization codes.
	Trusted bool `toml:"trusted"`
	// Lenient repairs the dialogue of old devices, and serves only Allow.
	Lenient bool `toml:"lenient"`
	// TLS is "starttls", "implicit" or "none". The default is starttls if there
	// is a certificate, and otherwise none.
	TLS string `toml:"tls"`
	// Banners are warnings to remove from the top of a mail. Case and line
	// breaks do not matter, and * stands for any one word.
	Banners []string `toml:"banners"`
	// BounceAddresses are taken like the From of each of the bridge's mail links:
	// from anybody, if the mail answers one of ours. Mail to one is never a page.
	BounceAddresses []string `toml:"bounce_addresses"`
	// MaxSize is the most bytes in a mail; 10 MiB by default.
	MaxSize int `toml:"max_size"`
}

const (
	inputStartTLS    = "starttls"
	inputImplicitTLS = "implicit"
	inputNoTLS       = "none"
)

// Limits of an input.
const (
	inputMaxLine = 256 << 10
	// inputMaxCommand leaves room for a whole TLS record.
	inputMaxCommand    = 20 << 10
	inputMaxRecipients = 100

	// Mails over inputTinyMail share inputSmallMails places.
	inputTinyMail   = 16 << 10
	inputSmallMails = 64
	// A mail over inputSmallMail waits until fewer than inputLargeMails are held.
	inputSmallMail  = 128 << 10
	inputLargeMails = 2

	inputIdle     = 5 * time.Minute  // between commands, as RFC 5321 4.5.3.2.7 asks
	inputSilence  = time.Minute      // inside a mail or a handshake
	inputMailTime = 10 * time.Minute // for a whole mail
	inputStopTime = 2 * time.Second
)

// Validate returns every mistake in the configuration. It does no I/O.
func (c InputConfig) Validate() []bridge.Problem {
	var p mistakes.List
	p.Add(!slices.Contains([]string{"", inputStartTLS, inputImplicitTLS, inputNoTLS}, c.TLS), "tls",
		`%q is unknown: write "starttls", "implicit" or "none"`, c.TLS)
	p.Add(c.Lenient && len(c.Allow) == 0, "allow",
		`is missing, and a lenient input serves nobody else: list the devices, like ["10.1.0.0/16"]`)
	email.Validate(&p, c.MaxSize, c.Banners)
	for _, address := range c.BounceAddresses {
		_, err := linkMailbox(address)
		p.Add(err != nil, "bounce_addresses", "%q cannot be used: %v", address, err)
	}
	return p
}

func (c InputConfig) maxSize() int { return email.MaxSize(c.MaxSize) }
