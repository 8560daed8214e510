package configs

import (
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/protocol/command"
	"github.com/pagerbridge/pagerbridge/internal/protocol/httplink"
	"github.com/pagerbridge/pagerbridge/internal/protocol/snpp"
	"github.com/pagerbridge/pagerbridge/internal/protocol/twilio"
	"github.com/pagerbridge/pagerbridge/internal/store"
	"github.com/pagerbridge/pagerbridge/smppgw"
	"github.com/pagerbridge/pagerbridge/smtpgw"
	"github.com/pagerbridge/pagerbridge/tap"
	wctplink "github.com/pagerbridge/pagerbridge/wctp/link"
)

// linkTypes is where a protocol's link is wired in.
func (l *loader) linkTypes() map[string]linkType {
	return map[string]linkType{
		"http": linkOf(httplink.New),
		"smpp": linkOf(smppgw.NewLink),
		"smtp": linkOf(smtpgw.NewLink),
		"command": linkOf(func(keys command.LinkConfig, log *slog.Logger) (*command.Link, error) {
			keys.Dir = l.dir
			return command.NewLink(keys, log)
		}),
		"tap":    linkOf(tap.NewLink),
		"snpp":   linkOf(snpp.NewLink),
		"twilio": linkOf(twilio.NewLink),
		"wctp":   linkOf(wctplink.New),
	}
}

// A linkType returns a struct for a link's own keys, and how to build the link
// once they are filled in.
type linkType func() (validator, func(*slog.Logger) (bridge.Link, error))

type validator interface{ Validate() []bridge.Problem }

// named keys are told the name of their table.
type named interface{ SetName(name string) }

// A warner's keys can be valid, and yet unwise.
type warner interface{ Warnings() []bridge.Problem }

// warnOf notes what a table's keys warn of, if they can.
func (l *loader) warnOf(table string, keys any) {
	if w, ok := keys.(warner); ok {
		for _, warning := range w.Warnings() {
			l.warnings = append(l.warnings, join(table, warning.Key)+": "+warning.Text)
		}
	}
}

func linkOf[C validator, L bridge.Link](build func(C, *slog.Logger) (L, error)) linkType {
	return func() (validator, func(*slog.Logger) (bridge.Link, error)) {
		keys := new(C)
		return any(keys).(validator), func(log *slog.Logger) (bridge.Link, error) { return build(*keys, log) }
	}
}

// linkKeys are the keys that every link has.
type linkKeys struct {
	Type          string `toml:"type"`
	MaxLength     int    `toml:"max_length"`
	MaxParts      int    `toml:"max_parts"`
	AckIsDelivery bool   `toml:"ack_is_delivery"`
	Inbox         string `toml:"inbox"`
	Node          string `toml:"node"`
}

func (l *loader) links(section table) []bridge.LinkConfig {
	var links []bridge.LinkConfig
	for e := range l.entries("link", section) {
		var common linkKeys
		link := l.link(e, &common)
		l.pinned(e, common.Node)
		account, _ := e.table["account"].(string) // a carrier's own key, which the bridge enforces
		links = append(links, bridge.LinkConfig{
			Name: e.name, Type: common.Type, Link: link, MaxLength: common.MaxLength, MaxParts: common.MaxParts, AckIsDelivery: common.AckIsDelivery,
			Account: account, Inbox: common.Inbox,
		})
		if last := &links[len(links)-1]; store.IsPostgres(l.storeLocation) {
			last.Node, last.Exclusive = common.Node, common.Type == "tap" // a terminal often takes one call at a time
		}
	}
	return links
}

func (l *loader) link(e entry, common *linkKeys) bridge.Link {
	kind, ok := typeOf(l, e, l.linkTypes())
	if !ok {
		return brokenLink{}
	}
	keys, build := kind()
	if keys, ok := keys.(named); ok {
		keys.SetName(e.name)
	}
	before := len(l.problems)
	l.table(e.key, e.table, common, keys)
	if l.under(e.key, keys.Validate()); len(l.problems) > before {
		return brokenLink{}
	}
	l.warnOf(e.key, keys)
	l.fixed[e.key] = []any{common.Node, keys}
	link, err := build(l.log.With("link", e.name))
	if err != nil {
		l.problem(e.key, "%v", err)
		return brokenLink{}
	}
	return link
}

// typeOf looks up the type that a link or input declares.
func typeOf[T any](l *loader, e entry, types map[string]T) (T, bool) {
	name, _ := e.table["type"].(string)
	kind, ok := types[strings.ToLower(name)]
	if ok {
		e.table["type"] = strings.ToLower(name)
	} else {
		l.problem(e.key+".type", "%q is no type: %s", name, suggest(name, slices.Sorted(maps.Keys(types))))
	}
	return kind, ok
}

// brokenLink stands in for a link with mistakes while the rest of the file is
// checked, so that what names it is not reported too. It is never run.
type brokenLink struct{ bridge.Link }

func (brokenLink) Abilities(address string) (bridge.Abilities, error) {
	return bridge.Abilities{Address: address}, nil
}
