// Package directory says who a name means, who may send, and where responses go.
package directory

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/rule"
)

// maxAddress is the longest recipient, in bytes; WCTP allows no more.
const maxAddress = 254

// A Directory is a checked Config, ready to say who may send and where pages
// go, together with the entries from the store. It never changes: a reload makes
// a new one, and so does each change to an entry.
type Directory struct {
	*files
	stored *stored
}

// files is the part of a directory that comes from its Config.
type files struct {
	config      Config
	links       map[string]*LinkConfig
	accounts    map[string]*Account
	rates       map[string]*accountRate
	subscribers map[string]*Subscriber
	groups      map[string]*Group
	schedules   map[string]*schedule
	// users names what refers to each routed address, which a stored name may come to have.
	users map[string][]string
	// guards holds the authorization codes, by the addresses they guard.
	guards map[string][]setting.Secret
	// owners holds each subscriber by its devices' addresses, and located by the
	// hash of its location token.
	owners    map[string]owners
	located   map[[sha256.Size]byte]*Subscriber
	routes    []Route
	rules     rule.Rules
	redirects map[page.Via]Redirect
	// guesses pass from each directory to the next.
	guesses atomic.Pointer[guesses]
}

// New checks a configuration. It returns every problem it finds, and
// a directory only if there are none.
func New(config Config) (*Directory, []setting.Problem) {
	b := directoryBuilder{counted: map[*Group][]string{}, Directory: &Directory{stored: newStored(), files: &files{
		config:      config.withDefaults(),
		links:       map[string]*LinkConfig{},
		accounts:    map[string]*Account{},
		subscribers: make(map[string]*Subscriber, len(config.Subscribers)),
		rates:       map[string]*accountRate{},
		groups:      map[string]*Group{},
		schedules:   map[string]*schedule{},
		users:       map[string][]string{},
		guards:      map[string][]setting.Secret{},
		owners:      make(map[string]owners, len(config.Subscribers)),
		located:     map[[sha256.Size]byte]*Subscriber{},
		redirects:   map[page.Via]Redirect{},
	}}}
	b.guesses.Store(new(guesses))
	for _, link := range config.Links {
		b.addLink(link)
	}
	for _, account := range config.Accounts {
		b.addAccount(account)
	}
	for _, subscriber := range config.Subscribers {
		b.addSubscriber(subscriber)
	}
	for i, route := range config.Routes {
		b.addRoute(i, route)
	}
	for _, g := range config.Groups {
		b.groups[b.claimName("group."+g.Name, g.Name)] = &g
	}
	for _, schedule := range config.Schedules {
		b.addSchedule(schedule)
	}
	b.checkRecipients(&config)
	for _, via := range slices.Sorted(maps.Keys(config.Redirects)) {
		b.addRedirect(via, config.Redirects[via])
	}
	b.addRules(config.Rules)
	b.checkReferences()
	if len(b.problems) > 0 {
		return nil, b.problems
	}
	b.config.Subscribers, b.config.Schedules = nil, nil // the maps hold them now
	return b.Directory, nil
}

// Config returns the settings, with their defaults. It must not be changed.
func (d *Directory) Config() *Config { return &d.config }

// Link returns a configured link, or nil.
func (d *Directory) Link(name string) *LinkConfig { return d.links[name] }

// Domain returns the bridge's own domain, which may be empty.
func (d *Directory) Domain() string { return d.config.Domain }

// plain returns a recipient without the bridge's domain, a device's
// application path, or the punctuation of a phone number.
func (d *Directory) plain(recipient string) string {
	name, domain, qualified := strings.Cut(strings.TrimSpace(recipient), "@")
	if !qualified {
		name, _, _ = strings.Cut(name, "/")
		return setting.PlainNumber(name)
	}
	domain, _, _ = strings.Cut(domain, "/")
	if d.config.Domain != "" && strings.EqualFold(domain, d.config.Domain) {
		return setting.PlainNumber(name)
	}
	return name + "@" + domain
}

// Key is the form in which recipients are compared.
func (d *Directory) Key(recipient string) string { return fold(d.plain(recipient)) }

// fold ignores letter case, and whether an accent is a character of its own, as a Mac may save it.
func fold(name string) string { return norm.NFC.String(strings.ToLower(name)) }

// Spelling returns a name as the directory writes it, and any other recipient as it is.
func (d *Directory) Spelling(recipient string) string {
	if n := d.lookUp(d.Key(recipient)); n.exists() {
		return n.name()
	}
	return recipient
}

// IsNamed reports whether a recipient is a subscriber, a group or a schedule.
func (d *Directory) IsNamed(recipient string) bool { return d.lookUp(d.Key(recipient)).exists() }

func hasControl(text string) bool { return strings.ContainsFunc(text, unicode.IsControl) }

func refuseAddress() *page.Refusal {
	return page.Refuse(page.UnknownRecipient, "a recipient has at most %d bytes and no control characters", maxAddress)
}

// route finds the devices for an address that is not a name.
func (d *Directory) route(address string) ([]page.Device, *page.Refusal) {
	i := slices.IndexFunc(d.routes, func(route Route) bool { return route.Match.Match(address) })
	if i < 0 || address == "" {
		return nil, unknown(address)
	}
	var devices []page.Device
	var impossible error
	for _, link := range d.routes[i].Links {
		device, err := d.Device(link, address)
		if err != nil {
			impossible = cmp.Or(impossible, err)
			continue
		}
		devices = append(devices, device)
	}
	if len(devices) == 0 {
		return nil, page.Refuse(page.UnknownRecipient, "%q cannot be paged: %v", address, impossible)
	}
	return devices, nil
}

// Device puts an address in a link's own form.
func (d *Directory) Device(linkName, address string) (page.Device, error) {
	link := d.links[strings.ToLower(linkName)]
	if link == nil {
		return page.Device{}, errors.New(d.noSuchLink(linkName))
	}
	if len(address) > maxAddress || hasControl(address) {
		return page.Device{}, fmt.Errorf("an address has at most %d bytes and no control characters", maxAddress)
	}
	abilities, err := link.Link.Abilities(setting.PlainNumber(address))
	return page.Device{Link: link.Name, Address: abilities.Address}, err
}

func (d *Directory) noSuchLink(name string) string {
	return fmt.Sprintf("there is no link %q: add [link.%s], or name another", name, name)
}
