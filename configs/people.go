package configs

import (
	"fmt"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
)

type accountKeys struct {
	Password bridge.Secret   `toml:"password"`
	Networks bridge.Networks `toml:"networks"`
	Senders  bridge.Patterns `toml:"senders"`
}

func (l *loader) accounts(section table) []bridge.Account {
	var accounts []bridge.Account
	for e := range l.entries("account", section) {
		var keys accountKeys
		l.table(e.key, e.table, &keys)
		accounts = append(accounts, bridge.Account{
			Name: e.name, Password: keys.Password, Networks: keys.Networks, Senders: keys.Senders,
		})
	}
	return accounts
}

type subscriberKeys struct {
	Devices           []device      `toml:"devices"`
	AuthorizationCode bridge.Secret `toml:"authorization_code"`
}

// A device is written link:address.
type device bridge.Device

func (d *device) UnmarshalText(text []byte) error {
	link, address, _ := strings.Cut(string(text), ":")
	d.Link, d.Address = strings.TrimSpace(link), strings.TrimSpace(address)
	if d.Link == "" || d.Address == "" {
		return fmt.Errorf(`%q is no device: write link:address, like "terminal:5551001"`, text)
	}
	return nil
}

func (l *loader) subscribers(section table) []bridge.Subscriber {
	var subscribers []bridge.Subscriber
	for e := range l.entries("subscriber", section) {
		var keys subscriberKeys
		l.table(e.key, e.table, &keys)
		subscribers = append(subscribers, keys.subscriber(e.name))
	}
	return subscribers
}

func (k *subscriberKeys) subscriber(name string) bridge.Subscriber {
	subscriber := bridge.Subscriber{Name: name, AuthorizationCode: k.AuthorizationCode}
	for _, d := range k.Devices {
		subscriber.Devices = append(subscriber.Devices, bridge.Device(d))
	}
	return subscriber
}

type routeKeys struct {
	Match bridge.Pattern `toml:"match"`
	Links []string       `toml:"links"`
}

func routes(keys []routeKeys) []bridge.Route {
	var routes []bridge.Route
	for _, route := range keys {
		routes = append(routes, bridge.Route(route))
	}
	return routes
}
