package twilio

import (
	"cmp"
	"math"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

// LinkConfig describes an account. AccountSID, Password, and Source or
// MessagingService are required; every other zero value means the default.
type LinkConfig struct {
	// Name is the link's own, under which an http input takes its callbacks.
	Name string `toml:"-"`
	// URL is what stands before /2010-04-01; https://api.twilio.com by default.
	URL    string `toml:"url"`
	CAFile string `toml:"ca_file"`

	AccountSID string `toml:"account_sid"`
	// User is an API key's SID. Without one, Password is the account's auth token.
	User     string        `toml:"user"`
	Password bridge.Secret `toml:"password"`
	// SigningKey is what callbacks are signed with; Password by default.
	SigningKey bridge.Secret `toml:"signing_key"`

	// Source is the number, short code or name that pages come from.
	Source           string `toml:"source"`
	MessagingService string `toml:"messaging_service"`

	// PublicURL is the base URL of an http input, as the provider sees it.
	PublicURL string `toml:"public_url"`
	// PollInterval is 2 s by default, or 30 s beside callbacks.
	PollInterval bridge.Duration `toml:"poll_interval"`

	// Window is how many pages may be under way; 4 by default.
	Window int `toml:"window"`
	// Rate is the most segments in a second; no limit by default.
	Rate float64 `toml:"rate"`
}

const (
	usualWindow, maxWindow = 4, 100
	minRate, maxRate       = 0.01, 1e4
	longestShortCode       = 6
)

var (
	// Compatibles have ids of other forms than Twilio's.
	idForm     = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$`)
	numberForm = regexp.MustCompile(`^[1-9][0-9]{6,14}$`)
	codeForm   = regexp.MustCompile(`^[0-9]{3,6}$`)
	nameForm   = regexp.MustCompile(`^[A-Za-z0-9 &+_-]{1,11}$`)
)

// SetName gives the link its name in the configuration.
func (c *LinkConfig) SetName(name string) { c.Name = name }

// Validate returns every mistake in the configuration. It does no I/O.
func (c LinkConfig) Validate() []bridge.Problem {
	var p mistakes.List
	validateBase(&p, "url", c.URL)
	p.Add(strings.Contains(c.URL, apiVersion), "url", "goes too far: end it before /%s", apiVersion)
	p.Add(!idForm.MatchString(c.AccountSID), "account_sid", `is missing or malformed: give the account's id, like "AC0123..."`)
	p.Add(c.User != "" && !idForm.MatchString(c.User), "user", `is malformed: give an API key's id, like "SK0123..."`)
	p.Add(c.Password == "", "password", "is missing: set it to the account's auth token, or to an API key's secret")

	p.Add(c.Source == "" && c.MessagingService == "", "source", `is missing: give one of the account's numbers, like "12025550100", or set messaging_service`)
	isName := nameForm.MatchString(c.Source) && strings.ContainsFunc(c.Source, func(r rune) bool { return r >= 'A' && r != '_' })
	p.Add(c.Source != "" && !c.hasNumber() && !isName, "source",
		"%q is no sender: give a number with its country code, a short code, or a name of up to 11 letters and digits", c.Source)
	p.Add(c.MessagingService != "" && !idForm.MatchString(c.MessagingService), "messaging_service", `is malformed: give the service's id, like "MG0123..."`)

	if public := validateBase(&p, "public_url", c.PublicURL); public != nil {
		p.Add(strings.Contains(public.Host, "_"), "public_url", "has an underscore in its host name, which Twilio refuses")
		p.Add(strings.Contains(public.Path, "/v1/callbacks"), "public_url", "goes too far: end it before /v1/callbacks")
		p.Add(c.User != "" && c.User != c.AccountSID && c.SigningKey == "", "signing_key", "is missing: an API key cannot verify callbacks, so set this to the account's auth token")
	}
	p.Add(c.SigningKey != "" && c.PublicURL == "", "signing_key", "has no effect without public_url: set that, or remove this")
	p.Add(c.PollInterval < 0, "poll_interval", `is negative: write it like "2s"`)
	p.Add(c.Window < 0 || c.Window > maxWindow, "window", "%d is out of range: use 1 to %d", c.Window, maxWindow)
	rateFits := c.Rate == 0 || c.Rate >= minRate && c.Rate <= maxRate
	p.Add(!rateFits, "rate", "%v is out of range: use %v to %.0f segments a second", c.Rate, minRate, maxRate)
	return p
}

// validateBase checks a URL that paths are added to, and returns it if it is set and parses.
func validateBase(p *mistakes.List, key, address string) *url.URL {
	if address == "" {
		return nil
	}
	u, err := web.ParseURL(address)
	p.Add(err != nil, key, "%v", err)
	p.Add(err == nil && (u.User != nil || strings.ContainsAny(address, "?#")), key, "may have no login, query or fragment: remove it")
	return u
}

// Warnings lists what is allowed, but unwise.
func (c LinkConfig) Warnings() []bridge.Problem {
	inClear := func(address string) bool {
		u, err := web.ParseURL(address)
		return err == nil && web.InClear(u)
	}
	var p mistakes.List
	p.Add(inClear(c.URL), "url", "the password and the pages cross the network in clear: use https")
	p.Add(inClear(c.PublicURL), "public_url", "replies cross the network in clear: use https")
	p.Add(c.Source == "" && c.PublicURL == "", "messaging_service", "replies and STOP will not be heard: set source to the service's number, or set public_url")
	return p
}

// hasNumber reports whether Source is something that a phone can answer.
func (c LinkConfig) hasNumber() bool {
	digits := setting.PlainNumber(c.Source)
	return numberForm.MatchString(digits) || codeForm.MatchString(digits)
}

func (c LinkConfig) hearsReplies() bool { return c.hasNumber() || c.Source == "" && c.PublicURL != "" }

// from is Source as the provider writes it.
func (c LinkConfig) from() string {
	switch digits := setting.PlainNumber(c.Source); {
	case !c.hasNumber():
		return c.Source
	case len(digits) <= longestShortCode:
		return digits
	default:
		return "+" + digits
	}
}

// window is smaller under a low rate, so that an alarm waits behind one page at most.
func (c LinkConfig) window() int {
	return cmp.Or(c.Window, min(int(math.Ceil(c.Rate)), usualWindow), usualWindow)
}

func (c LinkConfig) pollInterval() time.Duration {
	if c.PublicURL != "" {
		return c.PollInterval.Or(30 * time.Second)
	}
	return c.PollInterval.Or(2 * time.Second)
}

func (c LinkConfig) publicBase() string { return strings.TrimRight(c.PublicURL, "/") }
