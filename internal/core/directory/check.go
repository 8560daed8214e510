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
	// counted holds the people of each group that has been checked.
	counted map[*Group][]string
	// finished is set if the directory is in use, and is only to be checked.
	finished bool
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

// checkName checks that a name can be paged.
func (b *directoryBuilder) checkName(key, name string) bool {
	switch {
	case b.Key(name) == "" || len(name) > maxAddress:
		b.problem(key, "a name needs 1 to %d bytes", maxAddress)
	case strings.Contains(name, "/"):
		b.problem(key, "what follows '/' in a recipient is an application's path: leave it out of the name")
	default:
		return true
	}
	return false
}

// claimName checks that a name is sound and free, and returns its key.
func (b *directoryBuilder) claimName(key, name string) string {
	plain := b.Key(name)
	if other := b.lookUp(plain); b.checkName(key, name) && other.exists() {
		b.problem(key, "this is the same recipient as %s %q: rename one", other.kind(), other.name())
	}
	return plain
}

// need checks a recipient that a user, such as "group night-team", refers to.
func (b *directoryBuilder) need(key, recipient, user string) {
	switch who, refusal := b.identify(recipient); {
	case refusal != nil:
		b.problem(key, "%s: name a subscriber, a group, or an address that a route matches", refusal.Text)
	case !b.finished && !who.exists() && len(b.users[who.key]) < maxUsers && !slices.Contains(b.users[who.key], user):
		b.users[who.key] = append(b.users[who.key], user)
	}
}

// checkRecipients checks the names that groups, schedules and escalations refer to.
func (b *directoryBuilder) checkRecipients(config *Config) {
	for _, g := range config.Groups {
		b.checkGroup(b.groups[b.Key(g.Name)])
	}
	for i := range config.Subscribers {
		if s := &config.Subscribers[i]; s.Escalate != nil {
			b.checkEscalation(s.key(), "subscriber", s.Name, s.Escalate)
		}
	}
	for _, g := range config.Groups {
		b.checkEscalation("group."+g.Name, "group", g.Name, g.Escalate)
	}
	for _, s := range config.Schedules {
		b.checkEscalation("schedule."+s.Name, "schedule", s.Name, s.Escalate)
		b.checkSchedule(s)
	}
}

// key is where a subscriber's problems are reported.
func (s *Subscriber) key() string {
	if s.Source != "" {
		return s.Source + ": subscriber." + s.Name
	}
	return "subscriber." + s.Name
}

func (b *directoryBuilder) addSubscriber(subscriber Subscriber) {
	key, written := subscriber.key(), subscriber.Devices
	b.subscribers[b.claimName(key, subscriber.Name)] = &subscriber
	subscriber.Devices = b.checkDevices(key, written)
	for i, device := range subscriber.Devices {
		address := b.Key(device.Address)
		o := b.owners[address]
		if i == 0 {
			addOwner(&o.first, &subscriber)
		} else {
			addOwner(&o.later, &subscriber)
		}
		b.owners[address] = o
	}
	if code := subscriber.AuthorizationCode; code != "" {
		for _, device := range slices.Concat(written, subscriber.Devices) {
			address := b.Key(device.Address)
			if codes := b.guards[address]; len(codes) == 0 || codes[len(codes)-1] != code {
				b.guards[address] = append(codes, code)
			}
		}
	}
	if b.checkLocation(&subscriber); subscriber.LocationToken != "" {
		b.located[sha256.Sum256([]byte(subscriber.LocationToken))] = &subscriber
	}
}

// checkDevices returns a subscriber's devices in their links' own form.
func (b *directoryBuilder) checkDevices(key string, written []page.Device) []page.Device {
	if len(written) == 0 {
		b.problem(key+".devices", `list at least one, like "terminal:5551001"`)
	}
	devices := make([]page.Device, 0, len(written))
	for _, asWritten := range written {
		device, err := b.Device(asWritten.Link, asWritten.Address)
		switch {
		case err != nil:
			b.problem(key+".devices", "%q: %v", asWritten, err)
			continue
		case slices.Contains(devices, device):
			b.problem(key+".devices", "%q is listed twice: remove one", asWritten)
		}
		devices = append(devices, device)
	}
	return devices
}

// minLocationToken is the length of 128 random bits in base 64.
const minLocationToken = 22

func (b *directoryBuilder) checkLocation(subscriber *Subscriber) {
	if subscriber.Location == nil && subscriber.LocationToken == "" {
		return
	}
	key := subscriber.key()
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
	if len(token) < minLocationToken || url.PathEscape(token) != token {
		b.problem(key+".location_token", "give at least %d random letters, digits, '-' or '_'", minLocationToken)
		return
	}
	hash := sha256.Sum256([]byte(token))
	other := b.located[hash]
	for e := range b.find(byLocationHash, string(hash[:])) {
		if e.Subscriber.Name != subscriber.Name {
			other = e.Subscriber
		}
	}
	if other != nil {
		b.problem(key+".location_token", "subscriber %q has the same: give each its own", other.Name)
	}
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
