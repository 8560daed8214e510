package configs

import (
	"maps"
	"net"
	"slices"
	"strings"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/base/trust"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

// Console is where operators, and their monitoring, reach the bridge.
type Console struct {
	Listener
	// Password is that of the admin named operator. With no password, user or
	// provider, the console is open, and must be on loopback.
	Password bridge.Secret `toml:"password"`
	// OIDC is nil without single sign-on.
	OIDC *staff.Provider `toml:"oidc"`

	// users is a pointer so that a Console stays comparable.
	users *[]staff.User
}

// Users returns the file's [user.NAME] tables.
func (c *Console) Users() []staff.User {
	if c.users == nil {
		return nil
	}
	return *c.users
}

func (l *loader) console(t, users table) *Console {
	c := &Console{Listener: Listener{Listen: "127.0.0.1:8081"}}
	l.table("console", t, c, &c.Listener)
	c.users = new(l.users(users, c.Password))
	if t == nil {
		if len(c.Users()) > 0 {
			l.warnings = append(l.warnings, "user: there is no [console] table, so nobody can log in")
		}
		return nil
	}
	l.listener("console", &c.Listener)
	if c.OIDC != nil {
		l.under("console.oidc", checkProvider(c.OIDC))
	}
	if c.Password == "" && len(c.Users()) == 0 && c.OIDC == nil {
		l.under("console", checkOpen(c.Listener))
	}
	l.fixed["console"] = []any{c.Listen, c.Certificate != nil, c.MaxConnections, c.MaxConnectionsPerAddress}
	return c
}

// checkOpen refuses a console without a login, if others can reach it.
func checkOpen(keys Listener) []bridge.Problem {
	if keys.Proxies != nil {
		return []bridge.Problem{{Key: "password", Text: "a console behind proxies needs a login: set this, or add a [user.NAME]"}}
	}
	if host, _, _ := net.SplitHostPort(keys.Listen); !web.IsLoopback(host) {
		return []bridge.Problem{{Key: "password", Text: `a console that others can reach needs one: set it, add a [user.NAME], or listen on "127.0.0.1:8081"`}}
	}
	return nil
}

// checkProvider also loads the provider's ca_file.
func checkProvider(p *staff.Provider) (problems []bridge.Problem) {
	add := func(key, text string) { problems = append(problems, bridge.Problem{Key: key, Text: text}) }
	checkURL := func(key, address string) {
		if u, err := web.ParseURL(address); err != nil {
			add(key, err.Error())
		} else if web.InClear(u) {
			add(key, "give an https:// address: only loopback may do without TLS")
		}
	}
	checkURL("issuer", p.Issuer)
	if p.RedirectURL != "" {
		checkURL("redirect_url", p.RedirectURL)
		if !strings.HasSuffix(p.RedirectURL, staff.CallbackPath) {
			add("redirect_url", "give the console's address, followed by "+staff.CallbackPath)
		}
	}
	if p.ClientID == "" {
		add("client_id", "give the id that the provider has for this console")
	}
	groups := 0
	for _, role := range slices.Sorted(maps.Keys(p.Roles)) {
		if err := new(staff.Role).UnmarshalText([]byte(role)); err != nil {
			add("roles."+string(role), err.Error())
		}
		groups += len(p.Roles[role])
	}
	if groups == 0 {
		add("roles", `say which groups may do what, like { admin = ["paging-admins"] }`)
	}
	var err error
	if p.Trust, err = trust.Client(p.CAFile); err != nil {
		add("ca_file", err.Error())
	}
	return problems
}
