package work

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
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

func readAlias(v storage.View, name string) (*alias, error) {
	note, err := v.Note(aliasSpace, name)
	if err != nil {
		return nil, err
	}
	var a alias
	return &a, json.Unmarshal(note.Value, &a)
}

func (w *Tx) addAlias(binding directory.Binding) error {
	a := &alias{Target: binding.Target, Owner: binding.Account}
	if a.Owner == "" {
		a.Owner = binding.Address.String()
	}
	owned, err := w.Store.Notes(aliasOwnerSpace, a.Owner+"\t", maxAliases)
	if err != nil {
		return err
	}
	if len(owned) == maxAliases {
		return page.Refuse(page.Unsupported, "%s has %d aliases, which is the limit: delete one first", a.Owner, maxAliases)
	}
	a.setCode(binding.Code)
	return errors.Join(storage.KeepJSON(w.Store, aliasSpace, binding.Alias, a), w.Store.SetNote(page.Note{Space: aliasOwnerSpace, Key: a.Owner + "\t" + binding.Alias}))
}

// Bind changes an alias, if the binding has its code.
func (w *Tx) Bind(binding directory.Binding) error {
	if err := w.Store.Lock(aliasSpace); err != nil {
		return err
	}
	a, err := readAlias(w.Store, binding.Alias)
	switch {
	case errors.Is(err, page.ErrNotFound) && binding.Action == directory.AddAlias:
		return w.addAlias(binding)
	case err != nil && !errors.Is(err, page.ErrNotFound):
		return err
	}
	owned := a != nil && subtle.ConstantTimeCompare(a.Hash, a.hash(binding.Code)) == 1
	if refusal := w.Directory.CountAliasGuess(binding, owned); refusal != nil {
		return refusal
	}
	switch {
	case binding.Action == directory.AddAlias && (!owned || a.Target != binding.Target): // else a retry
		return page.Refuse(page.AliasTaken, "alias %q is in use", binding.Alias)
	case !owned:
		return page.Refuse(page.AliasDenied, "there is no alias %q with this security code", binding.Alias)
	case binding.Action == directory.DeleteAlias:
		return errors.Join(w.Store.DeleteNote(aliasSpace, binding.Alias), w.Store.DeleteNote(aliasOwnerSpace, a.Owner+"\t"+binding.Alias))
	case binding.Action == directory.MoveAlias:
		a.Target = binding.Target
	case binding.Action == directory.RekeyAlias:
		a.setCode(binding.NewCode)
	}
	return storage.KeepJSON(w.Store, aliasSpace, binding.Alias, a)
}

// Aliases looks aliases up in a store.
func Aliases(v storage.View) directory.Aliases {
	return func(name string) (string, error) {
		bound, err := readAlias(v, name)
		if err != nil {
			return "", err
		}
		return bound.Target, nil
	}
}
