package bridge

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// maxPartsLimit keeps the numbering of parts to two digits.
const maxPartsLimit = 99

// directoryBuilder fills a Directory and collects what is wrong on the way.
type directoryBuilder struct {
	*Directory
	problems []Problem
}

func (b *directoryBuilder) problem(key, format string, args ...any) {
	b.problems = append(b.problems, Problem{Key: key, Text: fmt.Sprintf(format, args...)})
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
	b.accounts[account.Name] = &account
}

// claimName checks that a subscriber's or group's name is free and can be paged.
func (b *directoryBuilder) claimName(key, name string) string {
	plain := b.key(name)
	switch {
	case plain == "" || len(name) > maxAddress:
		b.problem(key, "a name needs 1 to %d bytes", maxAddress)
	case strings.Contains(name, "/"):
		b.problem(key, "what follows '/' in a recipient is an application's path: leave it out of the name")
	case b.subscribers[plain] != nil:
		b.problem(key, "this is the same recipient as subscriber %q: rename one", b.subscribers[plain].Name)
	}
	return plain
}

func (b *directoryBuilder) addSubscriber(subscriber Subscriber) {
	key := "subscriber." + subscriber.Name
	name := b.claimName(key, subscriber.Name)
	if len(subscriber.Devices) == 0 {
		b.problem(key+".devices", `list at least one, like "terminal:5551001"`)
	}
	written := subscriber.Devices
	subscriber.Devices = make([]Device, 0, len(written))
	for _, asWritten := range written {
		device, err := b.device(asWritten.Link, asWritten.Address)
		switch {
		case err != nil:
			b.problem(key+".devices", "%q: %v", asWritten, err)
			continue
		case slices.Contains(subscriber.Devices, device):
			b.problem(key+".devices", "%q is listed twice: remove one", asWritten)
		}
		subscriber.Devices = append(subscriber.Devices, device)
		if subscriber.AuthorizationCode != "" {
			for _, address := range slices.Compact([]string{b.key(asWritten.Address), b.key(device.Address)}) {
				b.guards[address] = append(b.guards[address], subscriber.AuthorizationCode)
			}
		}
	}
	b.subscribers[name] = &subscriber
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
		route.Match = Pattern(name)
	}
	route.Match = route.Match.plain()
	b.routes = append(b.routes, route)
}
