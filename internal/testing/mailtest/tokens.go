// Package mailtest plays a mail provider for tests: a token server, and a mailbox in memory.
package mailtest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
)

// The one client that Tokens knows.
const (
	ClientID     = "pagerbridge"
	ClientSecret = "client-s3cret"
)

// Tokens is an OAuth server on loopback. It gives tokens at /token, and says whose
// they are at /info?token=, as Dovecot asks.
type Tokens struct {
	// URL is the server's, with no path.
	URL  string
	user string

	mu       sync.Mutex
	requests []url.Values
	valid    []string
}

// NewTokens serves tokens for a mailbox until the test ends.
func NewTokens(tb testing.TB, user string) *Tokens {
	t := &Tokens{user: user}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /token", t.issue)
	mux.HandleFunc("GET /info", t.describe)
	server := httptest.NewServer(mux)
	tb.Cleanup(server.Close)
	t.URL = server.URL
	return t
}

// Table is an oauth key for this server, in TOML.
func (t *Tokens) Table() string {
	return fmt.Sprintf("oauth = { token_url = '%s/token', client_id = %q, client_secret = %q, scope = 'mail' }\n", t.URL, ClientID, ClientSecret)
}

func (t *Tokens) issue(w http.ResponseWriter, r *http.Request) {
	t.mu.Lock()
	defer t.mu.Unlock()
	w.Header().Set("Content-Type", "application/json")
	known := r.PostFormValue("client_id") == ClientID && r.PostFormValue("client_secret") == ClientSecret
	if t.requests = append(t.requests, r.PostForm); !known {
		w.WriteHeader(http.StatusUnauthorized)
		fmt.Fprint(w, `{"error": "invalid_client", "error_description": "The secret is wrong."}`)
		return
	}
	// As long as Microsoft's, which do not fit on an SMTP command's line.
	token := fmt.Sprintf("access-%d-%s", len(t.requests), strings.Repeat("x", 1800))
	t.valid = append(t.valid, token)
	fmt.Fprintf(w, `{"token_type": "Bearer", "expires_in": 3599, "access_token": %q, "refresh_token": "refresh-%d"}`, token, len(t.requests))
}

func (t *Tokens) describe(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	if !t.Valid(r.FormValue("token")) {
		w.WriteHeader(http.StatusUnauthorized)
		fmt.Fprint(w, `{"error": "invalid_token"}`)
		return
	}
	fmt.Fprintf(w, `{"email": %q}`, t.user)
}

// Valid reports whether a token was given and not revoked.
func (t *Tokens) Valid(token string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Contains(t.valid, token)
}

// Revoke ends all the tokens given so far.
func (t *Tokens) Revoke() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.valid = nil
}

// Requests returns the form of each request for a token.
func (t *Tokens) Requests() []url.Values {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.Clone(t.requests)
}
