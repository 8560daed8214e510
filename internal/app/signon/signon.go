// Package signon signs users on through an OpenID Connect provider, by the
// authorization code flow with PKCE (RFC 7636).
package signon

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"

	"github.com/pagerbridge/pagerbridge/internal/base/setting"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/base/web"
)

const (
	patience = 10 * time.Second
	// rediscoverAfter is how long the provider's description of itself is believed.
	rediscoverAfter = time.Minute
)

// ErrStale is the error for an answer that is not to this browser's attempt.
var ErrStale = errors.New("this sign-on was not started in this browser, or took too long")

// A Client talks to one provider. It asks nothing until somebody signs on, so the
// provider may be down when the bridge starts.
type Client struct {
	settings    *staff.Provider
	http        *http.Client
	discovering singleflight.Group
	discovered  atomic.Pointer[discovery]
}

type discovery struct {
	*oidc.Provider
	scopes []string
	at     time.Time
}

// New returns a client of a provider.
func New(settings *staff.Provider) *Client {
	client := web.Client(settings.Trust, 1, nil)
	client.Transport, client.Timeout = careful{client.Transport}, patience
	return &Client{settings: settings, http: client}
}

// careful holds the provider's own endpoints to the rules for the issuer.
type careful struct{ http.RoundTripper }

func (c careful) RoundTrip(r *http.Request) (*http.Response, error) {
	if web.InClear(r.URL) {
		return nil, errors.New("the provider names an endpoint without TLS")
	}
	response, err := c.RoundTripper.RoundTrip(r)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, web.MaxAnswer)
	}
	return response, err
}

func (c *Client) discover(ctx context.Context) (*discovery, error) {
	if d := c.discovered.Load(); d != nil && time.Since(d.at) < rediscoverAfter {
		return d, nil
	}
	_, err, _ := c.discovering.Do("", func() (any, error) {
		// Others may wait for this request, so it outlasts a browser that leaves.
		provider, err := oidc.NewProvider(oidc.ClientContext(context.WithoutCancel(ctx), c.http), c.settings.Issuer)
		if err != nil {
			return nil, err
		}
		var offers struct {
			Scopes []string `json:"scopes_supported"`
		}
		if err := provider.Claims(&offers); err != nil {
			return nil, err
		}
		scopes := []string{oidc.ScopeOpenID, "profile", "email"}
		if slices.Contains(offers.Scopes, "groups") { // some need it asked for, and the others refuse it
			scopes = append(scopes, "groups")
		}
		c.discovered.Store(&discovery{provider, scopes, time.Now()})
		return nil, nil
	})
	return c.discovered.Load(), err
}

func (c *Client) oauth(d *discovery, callback string) *oauth2.Config {
	return &oauth2.Config{
		ClientID: c.settings.ClientID, ClientSecret: string(c.settings.ClientSecret),
		Endpoint: d.Endpoint(), Scopes: d.scopes, RedirectURL: cmp.Or(c.settings.RedirectURL, callback),
	}
}

// An Attempt ties the provider's answer to the browser that asked. The browser
// keeps it meanwhile, so any node can finish what another began.
type Attempt struct{ State, Nonce, Verifier string }

// Begin returns where to send the browser. The provider sends it back to the
// callback, unless the settings name another URL.
func (c *Client) Begin(ctx context.Context, callback string) (string, Attempt, error) {
	d, err := c.discover(ctx)
	if err != nil {
		return "", Attempt{}, err
	}
	a := Attempt{State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier()}
	return c.oauth(d, callback).AuthCodeURL(a.State, oidc.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier)), a, nil
}

// Finish takes the query that the browser came back with, and returns whom the
// provider vouches for.
func (c *Client) Finish(ctx context.Context, callback string, a Attempt, answer url.Values) (Person, error) {
	if !setting.Secret(a.State).Matches(answer.Get("state")) {
		return Person{}, ErrStale
	}
	if code := answer.Get("error"); code != "" {
		return Person{}, fmt.Errorf("the provider answered %.64q", code)
	}
	d, err := c.discover(ctx)
	if err != nil {
		return Person{}, err
	}
	ctx = oidc.ClientContext(ctx, c.http)
	tokens, err := c.oauth(d, callback).Exchange(ctx, answer.Get("code"), oauth2.VerifierOption(a.Verifier))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok { // whose text may quote our secret
		return Person{}, fmt.Errorf("the provider refused the code: status %d, %.64q", refusal.Response.StatusCode, refusal.ErrorCode)
	} else if err != nil {
		return Person{}, err
	}
	signed, _ := tokens.Extra("id_token").(string)
	token, err := d.Verifier(&oidc.Config{ClientID: c.settings.ClientID}).Verify(ctx, signed)
	if err != nil {
		return Person{}, err
	}
	if !setting.Secret(a.Nonce).Matches(token.Nonce) {
		return Person{}, errors.New("the ID token is for another sign-on")
	}
	var all claims
	if err := token.Claims(&all); err != nil {
		return Person{}, err
	}
	return all.person(c.settings)
}
