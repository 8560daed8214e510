package directory

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"net/url"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// maxPartsLimit keeps the numbering of parts to two digits.
const maxPartsLimit = 99

// directoryBuilder fills a Directory and collects what is wrong on the way.
type directoryBuilder struct {
	*Directory
	problems []setting.Problem
}

func (b *directoryBuilder) problem(key, format string, args ...any) {
	b.problems = append(b.problems, setting.Problem{Key: key, Text: fmt.Sprintf(format, args...)})
}

func (b *directoryBuilder) addLink(link LinkConfig) {
	key := "link." + link.Name
	link.Name = strings.ToLower(link.Name)
	if link.Name == "" || strings.Trim(link.Name, "abcdefghijklmnopqrstuvwxyz0123456789._-") != "" {
		b.problem(key, "name a link with letters, digits, '.', '_' and '-' only")
	}
	if b.links[link.Name] != nil {
		b.problem(key, "another link has this name, and names ignore case: rename one")
	}
	if link.MaxLength < 0 {
		b.problem(key+".max_length", "%d is below zero: give the characters that a page can hold", link.MaxLength)
	}
	if link.MaxParts < 0 || link.MaxParts > maxPartsLimit {
		b.problem(key+".max_parts", "%d is out of range: give 1 to %d", link.MaxParts, maxPartsLimit)
	}
	link.Account = strings.ToLower(link.Account)
	link.MaxParts = cmp.Or(link.MaxParts, 3)
	b.links[link.Name] = &link
}

func (b *directoryBuilder) addAccount(account Account) {
	key := "account." + account.Name
	account.Name = strings.ToLower(account.Name)
	if account.Name == "" {
		b.problem(key, "an account needs a name")
	}
	if b.accounts[account.Name] != nil {
		b.problem(key, "another account has this name, and names ignore case: rename one")
	}
	if account.Password == "" && len(account.Networks) == 0 {
		b.problem(key, "nobody could prove to be this account: set password or networks")
	}
	if account.Push != nil && account.Poll {
		b.problem(key+".poll", "push is set too: keep one of them")
	}
	if !(account.Rate >= 0) {
		b.problem(key+".rate", "give pages a second, above zero")
	}
	if account.MaxWaiting < 0 {
		b.problem(key+".max_waiting", "give a number above zero")
	}
	account.MaxWaiting = cmp.Or(account.MaxWaiting, 100_000)
	account.ResponsesFrom = slices.Clone(account.ResponsesFrom)
	for i, name := range account.ResponsesFrom {
		account.ResponsesFrom[i] = strings.ToLower(name)
	}
	b.rates[account.Name] = newRate(account.Rate)
	b.accounts[account.Name] = &account
}

// claimName checks that a subscriber's or group's name is free and can be paged.
func (b *directoryBuilder) claimName(key, name string) string {
	plain := b.Key(name)
	switch {
	case plain == "" || len(name) > maxAddress:
		b.problem(key, "a name needs 1 to %d bytes", maxAddress)
	case strings.Contains(name, "/"):
		b.problem(key, "what follows '/' in a recipient is an application's path: leave it out of the name")
	case b.subscribers[plain] != nil:
		b.problem(key, "this is the same recipient as subscriber %q: rename one", b.subscribers[plain].Name)
	case b.groups[plain] != nil:
		b.problem(key, "this is the same recipient as group %q: rename one", b.groups[plain].Name)
	}
	return plain
}

// key is where a subscriber's problems are reported.
func (s *Subscriber) key() string {
	if s.Source != "" {
		return s.Source + ": subscriber." + s.Name
	}
	return "subscriber." + s.Name
}

func (b *directoryBuilder) addSubscriber(subscriber Subscriber) {
	key := subscriber.key()
	name := b.claimName(key, subscriber.Name)
	if len(subscriber.Devices) == 0 {
		b.problem(key+".devices", `list at least one, like "terminal:5551001"`)
	}
	written := subscriber.Devices
	subscriber.Devices = make([]page.Device, 0, len(written))
	for _, asWritten := range written {
		device, err := b.Device(asWritten.Link, asWritten.Address)
		switch {
		case err != nil:
			b.problem(key+".devices", "%q: %v", asWritten, err)
			continue
		case slices.Contains(subscriber.Devices, device):
			b.problem(key+".devices", "%q is listed twice: remove one", asWritten)
		}
		subscriber.Devices = append(subscriber.Devices, device)
		if address := b.Key(device.Address); b.owners[address] == nil {
			b.owners[address] = &subscriber
		}
		if subscriber.AuthorizationCode != "" {
			for _, address := range slices.Compact([]string{b.Key(asWritten.Address), b.Key(device.Address)}) {
				b.guards[address] = append(b.guards[address], subscriber.AuthorizationCode)
			}
		}
	}
	b.subscribers[name] = &subscriber
	b.addLocation(key, &subscriber)
}

// minLocationToken is the length of 128 random bits in base 64.
const minLocationToken = 22

func (b *directoryBuilder) addLocation(key string, subscriber *Subscriber) {
	if l := subscriber.Location; l != nil {
		switch {
		case (l.Latitude == nil) != (l.Longitude == nil):
			b.problem(key+".location", "give latitude and longitude together")
		case l.Latitude != nil && !(math.Abs(*l.Latitude) <= 90 && math.Abs(*l.Longitude) <= 180):
			b.problem(key+".location", "latitude runs from -90 to 90, and longitude from -180 to 180")
		}
		if l.Country != "" && (len(l.Country) != 2 || strings.Trim(l.Country, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "") {
			b.problem(key+".location.country", `give two capital letters, like "US"`)
		}
	}
	token := string(subscriber.LocationToken)
	if token == "" {
		return
	}
	hash := sha256.Sum256([]byte(token))
	switch {
	case len(token) < minLocationToken || url.PathEscape(token) != token:
		b.problem(key+".location_token", "give at least %d random letters, digits, '-' or '_'", minLocationToken)
	case b.located[hash] != nil:
		b.problem(key+".location_token", "subscriber %q has the same: give each its own", b.located[hash].Name)
	}
	b.located[hash] = subscriber
}

func (b *directoryBuilder) addRoute(index int, route Route) {
	key := fmt.Sprintf("route[%d]", index+1)
	if route.Match == "" {
		b.problem(key+".match", `give a pattern, like "555????" or "*"`)
	}
	if len(route.Links) == 0 {
		b.problem(key+".links", "list at least one link")
	}
	for i, name := range route.Links {
		if b.links[strings.ToLower(name)] == nil {
			b.problem(key+".links", "%s", b.noSuchLink(name))
		} else if slices.ContainsFunc(route.Links[:i], func(other string) bool { return strings.EqualFold(name, other) }) {
			b.problem(key+".links", "%q is listed twice: remove one", name)
		}
	}
	// Recipients lose the bridge's domain before they are matched.
	if name, domain, _ := strings.Cut(string(route.Match), "@"); domain != "" && strings.EqualFold(domain, b.config.Domain) {
		route.Match = setting.Pattern(name)
	}
	route.Match = setting.PlainPattern(route.Match)
	b.routes = append(b.routes, route)
}

func (b *directoryBuilder) addRedirect(via page.Via, redirect Redirect) {
	key := "redirect." + string(via)
	if b.links[strings.ToLower(redirect.Link)] == nil {
		b.problem(key+".link", "%s", b.noSuchLink(redirect.Link))
	}
	allow := make(setting.Patterns, len(redirect.Allow))
	for i, pattern := range redirect.Allow {
		allow[i] = setting.PlainPattern(pattern)
	}
	b.redirects[via] = Redirect{Link: redirect.Link, Allow: allow}
}

// checkReferences checks the names that may point forward.
func (b *directoryBuilder) checkReferences() {
	needAccount := func(key, name string) {
		if b.accounts[name] == nil {
			b.problem(key, "there is no account %q: add [account.%q], or name another", name, name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(b.links)) {
		link := b.links[name]
		if link.Account != "" {
			needAccount("link."+name+".account", link.Account)
		}
		if err := b.CheckAddress(link.Inbox); link.Inbox != "" && err != nil {
			b.problem("link."+name+".inbox", "%v", err)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(b.accounts)) {
		for _, other := range b.accounts[name].ResponsesFrom {
			needAccount("account."+name+".responses_from", other)
		}
	}
}
