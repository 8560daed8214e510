// Package oauth gets OAuth 2.0 access tokens for a mailbox, and logs in with them.
// It knows no provider: it contacts only the token URL that the operator gave.
package oauth

import (
	"github.com/pagerbridge/pagerbridge/internal/base/mistakes"
	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

// Config is an oauth table. The grant is a service account's if there is one, a
// refresh token's if there is one, and otherwise the client's own credentials.
type Config struct {
	// TokenURL may be left to a service account's file.
	TokenURL     string         `toml:"token_url"`
	ClientID     string         `toml:"client_id"`
	ClientSecret setting.Secret `toml:"client_secret"`
	// Scope is one or more scopes, separated by spaces.
	Scope        string         `toml:"scope"`
	RefreshToken setting.Secret `toml:"refresh_token"`
	// ServiceAccountFile is a Google service account's key, in JSON.
	ServiceAccountFile string `toml:"service_account_file"`
	// CAFile holds the certificates to trust at TokenURL, in place of the system's.
	CAFile string `toml:"ca_file"`
}

// IsSet reports whether there is an oauth table.
func (c Config) IsSet() bool { return c != Config{} }

// Validate adds the mistakes of a table that is set, under the key oauth.
func (c Config) Validate(p *mistakes.List) {
	if !c.IsSet() {
		return
	}
	if c.TokenURL != "" {
		problem := urlProblem(c.TokenURL)
		p.Add(problem != "", "oauth.token_url", "%s", problem)
	}
	if c.ServiceAccountFile != "" {
		p.Add(c.Scope == "", "oauth.scope", `is missing: Gmail's is "https://mail.google.com/"`)
		p.Add(c.ClientID != "" || c.ClientSecret != "" || c.RefreshToken != "", "oauth.service_account_file",
			"is a login of its own: remove it, or client_id, client_secret and refresh_token")
		return
	}
	p.Add(c.TokenURL == "", "oauth.token_url", "is missing: give the provider's token endpoint")
	p.Add(c.ClientID == "", "oauth.client_id", "is missing: give the id of the application that you registered")
	p.Add(c.ClientSecret == "" && c.RefreshToken == "", "oauth.client_secret", "is missing: set it, or refresh_token")
}

func urlProblem(address string) string {
	switch u, err := web.ParseURL(address); {
	case err != nil:
		return err.Error()
	case web.InClear(u):
		return "would send secrets in the clear: use https"
	}
	return ""
}
