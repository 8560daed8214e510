package bridge

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"net/netip"
	"strings"
)

// Aliases are notes by name, and again by owner so that they can be counted.
const (
	aliasSpace      = "alias"
	aliasOwnerSpace = "alias owner"
	maxAliases      = 100 // for each account, or each address with none
)

// An alias is a short name that a host has bound to its address.
type alias struct {
	Target string `json:"target"`
	Owner  string `json:"owner"`
	Salt   string `json:"salt"`
	Hash   []byte `json:"hash"`
}

func (a *alias) hash(code string) []byte {
	sum := sha256.Sum256([]byte(a.Salt + code))
	return sum[:]
}

func (a *alias) setCode(code string) {
	a.Salt = rand.Text()
	a.Hash = a.hash(code)
}

func readAlias(v View, name string) (*alias, error) {
	note, err := v.Note(aliasSpace, name)
	if err != nil {
		return nil, err
	}
	var a alias
	return &a, json.Unmarshal(note.Value, &a)
}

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

// Bind changes an alias durably. The error is a *Refusal, or trouble with the store.
func (b *Bridge) Bind(ctx context.Context, binding Binding) error {
	binding.Alias = strings.ToLower(strings.TrimSpace(binding.Alias))
	if refusal := b.Directory().checkBinding(binding); refusal != nil {
		return refusal
	}
	return b.update(ctx, func(w *work) error {
		if err := w.Lock(aliasSpace); err != nil {
			return err
		}
		a, err := readAlias(w, binding.Alias)
		switch {
		case errors.Is(err, ErrNotFound) && binding.Action == AddAlias:
			return w.addAlias(binding)
		case err != nil && !errors.Is(err, ErrNotFound):
			return err
		}
		owned := a != nil && subtle.ConstantTimeCompare(a.Hash, a.hash(binding.Code)) == 1
		switch {
		case binding.Action == AddAlias && (!owned || a.Target != binding.Target): // else a retry
			return refuse(AliasTaken, "alias %q is in use", binding.Alias)
		case !owned:
			return refuse(AliasDenied, "there is no alias %q with this security code", binding.Alias)
		case binding.Action == DeleteAlias:
			return errors.Join(w.DeleteNote(aliasSpace, binding.Alias), w.DeleteNote(aliasOwnerSpace, a.Owner+"\t"+binding.Alias))
		case binding.Action == MoveAlias:
			a.Target = binding.Target
		case binding.Action == RekeyAlias:
			a.setCode(binding.NewCode)
		}
		return keepJSON(w, aliasSpace, binding.Alias, a)
	})
}

func (d *Directory) checkBinding(binding Binding) *Refusal {
	name := binding.Alias
	switch {
	case name == "" || len(name) > maxAddress || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789._-") != "" || domainOf(name) != name:
		return refuse(Unsupported, "an alias is letters, digits, '.', '_' and '-'")
	case binding.Code == "" || binding.Action == RekeyAlias && binding.NewCode == "":
		return refuse(AliasDenied, "an alias needs a security code")
	case binding.Action == DeleteAlias || binding.Action == RekeyAlias:
		return nil
	case d.accountFor(name) != nil || d.isNamed(name) || strings.EqualFold(name, d.config.Domain):
		return refuse(AliasTaken, "alias %q is in use", name)
	case d.config.Hosts == nil:
		return refuse(Unsupported, "the operator allows no hosts to be reached by alias")
	}
	location, err := d.config.Hosts.Locate(binding.Target)
	if err != nil {
		return refuse(Unsupported, "the alias cannot lead there: %v", err)
	}
	if _, theirs := d.ownedByOther(location, func(a *Account) bool { return a.Name == binding.Account }); theirs {
		return refuse(AliasDenied, "that address is an account's server")
	}
	// An alias outranks standard routing, so one that spells a reachable domain
	// would take whatever is addressed there.
	if _, err := d.config.Hosts.Locate(name); err == nil && strings.Contains(name, ".") && !strings.HasSuffix(domainOf(location), "."+name) {
		return refuse(AliasTaken, "alias %q is a host's domain, and may lead only to a server in it", name)
	}
	return nil
}

func (w *work) addAlias(binding Binding) error {
	a := &alias{Target: binding.Target, Owner: binding.Account}
	if a.Owner == "" {
		a.Owner = binding.Address.String()
	}
	owned, err := w.Notes(aliasOwnerSpace, a.Owner+"\t", maxAliases)
	if err != nil {
		return err
	}
	if len(owned) == maxAliases {
		return refuse(Unsupported, "%s has %d aliases, which is the limit: delete one first", a.Owner, maxAliases)
	}
	a.setCode(binding.Code)
	return errors.Join(keepJSON(w, aliasSpace, binding.Alias, a), w.SetNote(Note{Space: aliasOwnerSpace, Key: a.Owner + "\t" + binding.Alias}))
}
