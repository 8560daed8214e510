package directory

import (
	"net/netip"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// A Binding is a host's request about an alias.
type Binding struct {
	Action BindAction
	Alias  string
	// Target is the address for AddAlias and MoveAlias.
	Target string
	// Code is set by AddAlias and needed by the others. RekeyAlias replaces it
	// with NewCode.
	Code, NewCode string
	// Account, or else Address, is who asks.
	Account string
	Address netip.Addr
}

// BindAction is what a Binding does.
type BindAction int

// The actions.
const (
	AddAlias BindAction = iota
	DeleteAlias
	MoveAlias
	RekeyAlias
)

// CheckBinding refuses a binding that no alias could have.
func (d *Directory) CheckBinding(binding Binding) *page.Refusal {
	name := binding.Alias
	switch {
	case name == "" || len(name) > maxAddress || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789._-") != "" || domainOf(name) != name:
		return page.Refuse(page.Unsupported, "an alias is letters, digits, '.', '_' and '-'")
	case binding.Code == "" || binding.Action == RekeyAlias && binding.NewCode == "":
		return page.Refuse(page.AliasDenied, "an alias needs a security code")
	case binding.Action == DeleteAlias || binding.Action == RekeyAlias:
		return nil
	case d.accountFor(name) != nil || d.IsNamed(name) || strings.EqualFold(name, d.config.Domain):
		return page.Refuse(page.AliasTaken, "alias %q is in use", name)
	case d.config.Hosts == nil:
		return page.Refuse(page.Unsupported, "the operator allows no hosts to be reached by alias")
	}
	location, err := d.config.Hosts.Locate(binding.Target)
	if err != nil {
		return page.Refuse(page.Unsupported, "the alias cannot lead there: %v", err)
	}
	if _, theirs := d.ownedByOther(location, func(a *Account) bool { return a.Name == binding.Account }); theirs {
		return page.Refuse(page.AliasDenied, "that address is an account's server")
	}
	// An alias outranks standard routing, so one that spells a reachable domain
	// would take whatever is addressed there.
	if _, err := d.config.Hosts.Locate(name); err == nil && strings.Contains(name, ".") && !strings.HasSuffix(domainOf(location), "."+name) {
		return page.Refuse(page.AliasTaken, "alias %q is a host's domain, and may lead only to a server in it", name)
	}
	return nil
}
