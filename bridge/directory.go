package bridge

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

	"github.com/pagerbridge/pagerbridge/internal/base/limit"
)

// maxAddress is the longest recipient, in bytes; WCTP allows no more.
const maxAddress = 254

// A Directory is a checked Config, ready to say who may send and where pages
// go. It never changes; a reload makes a new one.
type Directory struct {
	config      Config
	links       map[string]*LinkConfig
	accounts    map[string]*Account
	subscribers map[string]*Subscriber
	groups      map[string]*group
	// guards holds the authorization codes, by the addresses they guard.
	guards map[string][]Secret
	// owners holds each subscriber by its devices' addresses, and located by the
	// hash of its location token.
	owners    map[string]*Subscriber
	located   map[[sha256.Size]byte]*Subscriber
	routes    []Route
	redirects map[Via]Redirect
	// guesses pass from each directory to the next.
	guesses atomic.Pointer[limit.Guesses]
}

// NewDirectory checks a configuration. It returns every problem it finds, and
// a directory only if there are none.
func NewDirectory(config Config) (*Directory, []Problem) {
	b := directoryBuilder{Directory: &Directory{
		config:      config.withDefaults(),
		links:       map[string]*LinkConfig{},
		accounts:    map[string]*Account{},
		subscribers: make(map[string]*Subscriber, len(config.Subscribers)),
		groups:      map[string]*group{},
		guards:      map[string][]Secret{},
		owners:      make(map[string]*Subscriber, len(config.Subscribers)),
		located:     map[[sha256.Size]byte]*Subscriber{},
		redirects:   map[Via]Redirect{},
	}}
	b.guesses.Store(new(limit.Guesses))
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
	b.addGroups(config.Groups)
	b.checkEscalations(config)
	for _, via := range slices.Sorted(maps.Keys(config.Redirects)) {
		b.addRedirect(via, config.Redirects[via])
	}
	b.checkReferences()
	if len(b.problems) > 0 {
		return nil, b.problems
	}
	b.config.Subscribers = nil // the map holds them now
	return b.Directory, nil
}

// Domain returns the bridge's own domain, which may be empty.
func (d *Directory) Domain() string { return d.config.Domain }

// plain returns a recipient without the bridge's domain, a device's
// application path, or the punctuation of a phone number.
func (d *Directory) plain(recipient string) string {
	name, domain, qualified := strings.Cut(strings.TrimSpace(recipient), "@")
	if !qualified {
		name, _, _ = strings.Cut(name, "/")
		return plainNumber(name)
	}
	domain, _, _ = strings.Cut(domain, "/")
	if d.config.Domain != "" && strings.EqualFold(domain, d.config.Domain) {
		return plainNumber(name)
	}
	return name + "@" + domain
}

// key is the form in which recipients are compared.
func (d *Directory) key(recipient string) string { return strings.ToLower(d.plain(recipient)) }

// isNamed reports whether a recipient is a subscriber or a group.
func (d *Directory) isNamed(recipient string) bool {
	key := d.key(recipient)
	return d.subscribers[key] != nil || d.groups[key] != nil
}

// A pass is a sender's claim to reach guarded subscribers.
type pass struct {
	code    string
	trusted bool
}

func (p pass) opens(codes ...Secret) bool {
	return p.trusted || len(codes) == 0 || slices.ContainsFunc(codes, func(code Secret) bool {
		return code == "" || code.Matches(p.code)
	})
}

func hasControl(text string) bool { return strings.ContainsFunc(text, unicode.IsControl) }

// resolve finds who a recipient is, and their devices.
func (d *Directory) resolve(recipient string, p pass) ([]Target, *Refusal) {
	if len(recipient) > maxAddress || hasControl(recipient) {
		return nil, refuse(UnknownRecipient, "a recipient has at most %d bytes and no control characters", maxAddress)
	}
	wrongCode := func() *Refusal {
		return refuse(WrongCode, "recipient %q needs its authorization code", recipient)
	}
	address := d.plain(recipient)
	key := strings.ToLower(address)
	if subscriber := d.subscribers[key]; subscriber != nil {
		if !p.opens(subscriber.AuthorizationCode) {
			return nil, wrongCode()
		}
		return []Target{{Name: recipient, Devices: subscriber.Devices}}, nil
	}
	if group := d.groups[key]; group != nil {
		return group.targets, nil
	}
	devices, refusal := d.route(address)
	if refusal != nil {
		return nil, refusal
	}
	if !p.opens(d.guards[key]...) {
		return nil, wrongCode()
	}
	for _, device := range devices {
		if !p.opens(d.guards[d.key(device.Address)]...) {
			return nil, wrongCode()
		}
	}
	return []Target{{Name: recipient, Devices: devices}}, nil
}

// route finds the devices for an address that is no subscriber or group.
func (d *Directory) route(address string) ([]Device, *Refusal) {
	i := slices.IndexFunc(d.routes, func(route Route) bool { return route.Match.Match(address) })
	if i < 0 || address == "" {
		return nil, refuse(UnknownRecipient, "there is no recipient %q here", address)
	}
	var devices []Device
	var impossible error
	for _, link := range d.routes[i].Links {
		device, err := d.device(link, address)
		if err != nil {
			impossible = cmp.Or(impossible, err)
			continue
		}
		devices = append(devices, device)
	}
	if len(devices) == 0 {
		return nil, refuse(UnknownRecipient, "%q cannot be paged: %v", address, impossible)
	}
	return devices, nil
}

// device puts an address in a link's own form.
func (d *Directory) device(linkName, address string) (Device, error) {
	link := d.links[strings.ToLower(linkName)]
	if link == nil {
		return Device{}, errors.New(d.noSuchLink(linkName))
	}
	if len(address) > maxAddress || hasControl(address) {
		return Device{}, fmt.Errorf("an address has at most %d bytes and no control characters", maxAddress)
	}
	abilities, err := link.Link.Abilities(plainNumber(address))
	return Device{Link: link.Name, Address: abilities.Address}, err
}

func (d *Directory) noSuchLink(name string) string {
	return fmt.Sprintf("there is no link %q: add [link.%s], or name another", name, name)
}
