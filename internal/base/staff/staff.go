// Package staff says who may use the console: users, their roles and their credentials.
package staff

import (
	"crypto/tls"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
)

// Operator is the name of whoever gives the console's own password, or uses a
// console that needs none.
const Operator = "operator"

// A User is a person or a script that the configuration names.
type User struct {
	Name         string
	Role         Role           `toml:"role"`
	Password     setting.Secret `toml:"password"`
	PasswordHash setting.Secret `toml:"password_hash"`
	Token        setting.Secret `toml:"token"`
}

// Credential is what changes when the user's password does.
func (u User) Credential() setting.Secret { return u.Password + u.PasswordHash }

// A Provider is an OpenID Connect provider, and what its groups may do.
type Provider struct {
	Issuer       string            `toml:"issuer"`
	ClientID     string            `toml:"client_id"`
	ClientSecret setting.Secret    `toml:"client_secret"`
	Roles        map[Role][]string `toml:"roles"`
	RedirectURL  string            `toml:"redirect_url"`
	NameClaim    string            `toml:"name_claim"`
	GroupsClaim  string            `toml:"groups_claim"`
	CAFile       string            `toml:"ca_file"`
	// Trust is what CAFile holds.
	Trust *tls.Config
}

// CallbackPath is where in the console a provider sends browsers back to.
const CallbackPath = "/login/oidc/callback"

// Credential is what changes when another provider takes this one's place.
func (p *Provider) Credential() setting.Secret { return setting.Secret(p.Issuer + " " + p.ClientID) }

// RolesOf returns every role that one of the groups has.
func (p *Provider) RolesOf(groups ...string) []Role {
	return slices.DeleteFunc(Roles(), func(role Role) bool {
		return !slices.ContainsFunc(p.Roles[role], func(group string) bool { return slices.Contains(groups, group) })
	})
}

// Access is all the ways into a console.
type Access struct {
	// Password is the operator's.
	Password setting.Secret
	Users    []User
	// Provider is nil without single sign-on.
	Provider *Provider
}

// Empty reports whether there is no way to log in.
func (a Access) Empty() bool { return a.Password == "" && len(a.Users) == 0 && a.Provider == nil }

// User finds a user, or the operator, by a name in any letter case.
func (a Access) User(name string) (User, bool) {
	if i := slices.IndexFunc(a.Users, func(u User) bool { return strings.EqualFold(u.Name, name) }); i >= 0 {
		return a.Users[i], true
	}
	if strings.EqualFold(name, Operator) {
		return a.operator(a.Password != "")
	}
	return User{}, false
}

// ByToken finds whose Bearer token this is. The operator's password is one too.
func (a Access) ByToken(token string) (User, bool) {
	if i := slices.IndexFunc(a.Users, func(u User) bool { return u.Token.Matches(token) }); i >= 0 {
		return a.Users[i], true
	}
	return a.operator(a.Password.Matches(token))
}

func (a Access) operator(found bool) (User, bool) {
	if !found {
		return User{}, false
	}
	return User{Name: Operator, Role: Admin, Password: a.Password}, true
}
