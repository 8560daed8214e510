package signon

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/base/visible"
)

const maxName = 128

// A Person is somebody whom the provider vouches for.
type Person struct {
	Name string
	// Groups are those of theirs that have a role.
	Groups []string
}

// claims are those of an ID token.
type claims map[string]json.RawMessage

// texts reads a claim that is a list of strings, or one string. Any other is empty.
func (c claims) texts(name string) []string {
	var list []string
	if json.Unmarshal(c[name], &list) == nil {
		return list
	}
	var one string
	if json.Unmarshal(c[name], &one) == nil {
		return []string{one}
	}
	return nil
}

func (c claims) person(settings *staff.Provider) (Person, error) {
	groups := slices.DeleteFunc(c.texts(cmp.Or(settings.GroupsClaim, "groups")), func(group string) bool { return len(settings.RolesOf(group)) == 0 })
	sources := []string{"preferred_username", "email", "sub"}
	if settings.NameClaim != "" {
		sources = []string{settings.NameClaim}
	}
	for _, source := range sources {
		name := strings.Join(strings.Fields(visible.Only(strings.Join(c.texts(source), " "))), " ")
		if name != "" && len(name) <= maxName {
			return Person{Name: name, Groups: groups}, nil
		}
	}
	return Person{}, fmt.Errorf("the ID token has no %s of 1 to %d bytes", strings.Join(sources, " or "), maxName)
}
