package console

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/oauth2-proxy/mockoidc"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A signOnSite is a console and a provider, both on loopback.
type signOnSite struct {
	site
	url      string
	access   staff.Access
	provider *mockoidc.MockOIDC
	down     atomic.Bool
}

func newSignOnSite(t *testing.T) *signOnSite {
	s := &signOnSite{site: site{t: t, Rig: bridgetest.Start(t, bridge.Config{})}, access: kim(staff.Admin, "local")}
	var err error
	s.provider, err = mockoidc.NewServer(nil)
	testenv.NoError(t, err)
	testenv.NoError(t, s.provider.AddMiddleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if s.down.Load() {
				panic(http.ErrAbortHandler)
			}
			next.ServeHTTP(w, r)
		})
	}))
	testenv.NoError(t, s.provider.Start(httptest.NewUnstartedServer(nil).Listener, nil))
	t.Cleanup(func() { s.provider.Server.Close() })
	s.access.Provider = &staff.Provider{
		Issuer: s.provider.Issuer(), ClientID: s.provider.ClientID, ClientSecret: bridge.Secret(s.provider.ClientSecret),
		Roles: map[staff.Role][]string{staff.Clerk: {"switchboard"}, staff.Auditor: {"privacy"}},
	}
	s.console = New(Options{Bridge: s.Bridge, Store: s.Store, Access: s.access, Log: s.Log, Inputs: func() []view.InputStatus { return nil }})
	server := httptest.NewServer(s.console)
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

// browser has a new person waiting at the provider.
func (s *signOnSite) browser(name string, groups ...string) *http.Client {
	s.provider.QueueUser(&mockoidc.MockUser{Subject: "id of " + name, PreferredUsername: name, Groups: groups})
	jar, err := cookiejar.New(nil)
	testenv.NoError(s.t, err)
	return &http.Client{Jar: jar}
}

// open follows a path to its end, and returns the page there.
func (s *signOnSite) open(browser *http.Client, status int, path string) string {
	s.t.Helper()
	response, err := browser.Get(s.url + path)
	testenv.NoError(s.t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	testenv.NoError(s.t, err)
	testenv.Equal(s.t, "status of "+path+"\n"+s.Logged(), response.StatusCode, status)
	return string(page)
}

func TestSignOnGivesTheRolesOfGroups(t *testing.T) {
	t.Parallel()
	s := newSignOnSite(t)
	jane := s.browser("jane", "canteen", "switchboard")
	testenv.Contains(t, s.open(jane, 200, "/send"), `href="/login/oidc?next=%2fsend"`)
	testenv.Contains(t, s.open(jane, 200, "/login/oidc?next=%2fsend"), "Send a page", "From jane.")
	s.open(jane, 403, "/audit")

	namesake := s.browser("Kim", "switchboard", "privacy")
	testenv.Contains(t, s.open(namesake, 200, "/login/oidc?next=/audit"), "Kim (sso)", "clerk and auditor")

	cook := s.browser("cook", "canteen")
	testenv.Contains(t, s.open(cook, 403, "/login/oidc"), "none of your groups has a role")
	s.open(cook, 401, "/api/status")
	testenv.Equal(t, "the log", s.entries("cook"), []string{"cook login failed by single sign-on denied"})

	fewer := *s.access.Provider
	fewer.Roles = map[staff.Role][]string{staff.Auditor: {"privacy"}}
	s.console.SetAccess(staff.Access{Provider: &fewer})
	s.open(jane, 401, "/api/status")
	s.open(namesake, 403, "/send")
	s.open(namesake, 200, "/api/audit")
}

func TestSignOnIsTiedToTheBrowserThatBeganIt(t *testing.T) {
	t.Parallel()
	s := newSignOnSite(t)
	for parameter, status := range map[string]int{"state": 400, "nonce": 401, "code_challenge": 401} {
		browser := s.browser("jane", "switchboard")
		browser.CheckRedirect = func(r *http.Request, _ []*http.Request) error {
			if query := r.URL.Query(); strings.HasSuffix(r.URL.Path, mockoidc.AuthorizationEndpoint) {
				query.Set(parameter, "another browser's")
				r.URL.RawQuery = query.Encode()
			}
			return nil
		}
		s.open(browser, status, "/login/oidc")
		s.open(browser, 401, "/api/status")
	}
	s.open(http.DefaultClient, 400, staff.CallbackPath+"?code=x&state=")
	testenv.Equal(t, "the secret is logged", strings.Contains(s.Logged(), s.provider.ClientSecret), false)
}

func TestLocalUsersWorkWhileTheProviderIsDown(t *testing.T) {
	t.Parallel()
	s := newSignOnSite(t)
	s.down.Store(true)
	browser := s.browser("jane", "switchboard")
	testenv.Contains(t, s.open(browser, 503, "/login/oidc"), "Single sign-on is not available", `name="password"`)
	response, err := browser.PostForm(s.url+"/login", url.Values{"user": {"kim"}, "password": {"local"}})
	testenv.NoError(t, err)
	response.Body.Close()
	testenv.Contains(t, s.open(browser, 200, "/send"), "From kim.")

	s.down.Store(false)
	testenv.Contains(t, s.open(browser, 200, "/login/oidc?next=/send"), "From jane.")
}
