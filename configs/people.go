package configs

import (
	"fmt"
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/protocol/webhook"
	"github.com/pagerbridge/pagerbridge/wctp/link"
)

type accountKeys struct {
	Password      bridge.Secret   `toml:"password"`
	Networks      bridge.Networks `toml:"networks"`
	Senders       bridge.Patterns `toml:"senders"`
	Disabled      bool            `toml:"disabled"`
	Rate          float64         `toml:"rate"`
	Poll          bool            `toml:"poll"`
	PollInterval  bridge.Duration `toml:"poll_interval"`
	MaxWaiting    int             `toml:"max_waiting"`
	ResponsesFrom []string        `toml:"responses_from"`
	Webhook       bridge.Secret   `toml:"webhook"`
	WebhookSecret bridge.Secret   `toml:"webhook_secret"`
}

// accounts also returns each account's push URL.
func (l *loader) accounts(section table) (accounts []bridge.Account, pushURLs map[string]string) {
	pushURLs = map[string]string{}
	for e := range l.entries("account", section) {
		var keys accountKeys
		var push link.PushConfig
		l.table(e.key, e.table, &keys, &push)
		account := bridge.Account{
			Name: e.name, Password: keys.Password, Networks: keys.Networks, Senders: keys.Senders, Disabled: keys.Disabled,
			Rate: keys.Rate, Poll: keys.Poll, PollInterval: time.Duration(keys.PollInterval), MaxWaiting: keys.MaxWaiting,
			ResponsesFrom: keys.ResponsesFrom, NoDoctype: push.NoDoctype, EchoID: push.EchoID,
		}
		if e.table["push"] != nil {
			pushURLs[e.name] = push.URL
			l.under(e.key, push.Validate())
			account.Push, _ = link.NewPush(push) // Validate has found its errors
		}
		if e.table["webhook"] != nil || keys.Webhook != "" || keys.WebhookSecret != "" {
			l.webhook(e, webhook.Config{URL: keys.Webhook, Secret: keys.WebhookSecret, CAFile: push.CAFile}, &account)
		}
		accounts = append(accounts, account)
	}
	return accounts, pushURLs
}

func (l *loader) webhook(e entry, keys webhook.Config, account *bridge.Account) {
	if e.table["push"] != nil || account.Poll {
		l.problem(e.key+".webhook", "this takes the place of push and poll: keep one of the three")
		return
	}
	l.under(e.key, keys.Validate())
	l.warnOf(e.key, keys)
	if hook, err := webhook.New(keys); err == nil { // Validate has found its errors
		account.Push, account.Webhook = hook, true
	}
}

type redirectKeys struct {
	Mail  *wayKeys          `toml:"mailto"`
	Fax   *wayKeys          `toml:"faxto"`
	Phone *wayKeys          `toml:"phoneto"`
	Hosts *link.HostsConfig `toml:"wctp"`
}

type wayKeys struct {
	Link  string          `toml:"link"`
	Allow bridge.Patterns `toml:"allow"`
}

func (l *loader) redirects(keys redirectKeys, pushURLs map[string]string, settings *bridge.Config) {
	settings.Redirects = map[bridge.Via]bridge.Redirect{}
	for via, way := range map[bridge.Via]*wayKeys{bridge.ViaMail: keys.Mail, bridge.ViaFax: keys.Fax, bridge.ViaPhone: keys.Phone} {
		if way != nil {
			settings.Redirects[via] = bridge.Redirect(*way)
		}
	}
	if keys.Hosts == nil {
		return
	}
	if hosts, err := link.NewHosts(*keys.Hosts, pushURLs); err != nil {
		l.problem("redirect.wctp", "%v", err)
	} else {
		settings.Hosts = hosts
	}
}

type subscriberKeys struct {
	Devices           []device      `toml:"devices"`
	AuthorizationCode bridge.Secret `toml:"authorization_code"`
	Location          *locationKeys `toml:"location"`
	LocationToken     bridge.Secret `toml:"location_token"`
	Escalate          *escalateKeys `toml:"escalate"`
}

type locationKeys struct {
	Latitude  *float64 `toml:"latitude"`
	Longitude *float64 `toml:"longitude"`
	Country   string   `toml:"country"`
	Region    string   `toml:"region"`
	City      string   `toml:"city"`
	Street    string   `toml:"street"`
	Number    string   `toml:"number"`
	Postcode  string   `toml:"postcode"`
	Building  string   `toml:"building"`
	Floor     string   `toml:"floor"`
	Room      string   `toml:"room"`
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
	subscriber := bridge.Subscriber{Name: name, AuthorizationCode: k.AuthorizationCode, Location: (*bridge.Location)(k.Location), LocationToken: k.LocationToken, Escalate: k.Escalate.escalation()}
	for _, d := range k.Devices {
		subscriber.Devices = append(subscriber.Devices, bridge.Device(d))
	}
	return subscriber
}

type escalateKeys struct {
	After bridge.Duration `toml:"after"`
	To    string          `toml:"to"`
}

func (k *escalateKeys) escalation() *bridge.Escalation {
	if k == nil {
		return nil
	}
	return &bridge.Escalation{After: time.Duration(k.After), To: k.To}
}

type groupKeys struct {
	Members  []string      `toml:"members"`
	Escalate *escalateKeys `toml:"escalate"`
}

func (l *loader) groups(section table) []bridge.Group {
	var groups []bridge.Group
	for e := range l.entries("group", section) {
		var keys groupKeys
		l.table(e.key, e.table, &keys)
		groups = append(groups, bridge.Group{Name: e.name, Members: keys.Members, Escalate: keys.Escalate.escalation()})
	}
	return groups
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
