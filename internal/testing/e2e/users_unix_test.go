//go:build unix

package e2e

import (
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestUsersChangeByReload(t *testing.T) {
	t.Parallel()
	const console, kim = "[console]\nlisten = '127.0.0.1:0'\n", "[user.kim]\nrole = 'clerk'\npassword = 'hunter22'\n"
	gone := listen(t)
	gone.Close()
	provider := "[console.oidc]\nissuer = 'http://" + gone.Addr().String() + "'\nclient_id = 'pagerbridge'\nroles = { admin = ['it'] }\n"
	s := serve(t, writeConfig(t, "%s", console+provider))
	jar, err := cookiejar.New(nil)
	testenv.NoError(t, err)
	browser, site := &http.Client{Jar: jar}, "http://"+s.address("console")
	status := func(response *http.Response, err error) int {
		testenv.NoError(t, err)
		response.Body.Close()
		return response.StatusCode
	}
	messages := func() int { return status(browser.Get(site + "/api/messages")) } //nolint:bodyclose // status does
	testenv.Equal(t, "on loopback, with only a provider", messages(), 401)

	s.reload(console + provider + kim)
	testenv.Equal(t, "login", status(browser.PostForm(site+"/login", url.Values{"user": {"kim"}, "password": {"hunter22"}})), 200) //nolint:bodyclose // status does
	testenv.Equal(t, "logged in", messages(), 200)

	testenv.Contains(t, s.reload(console), "nobody can log in")
	testenv.Equal(t, "with no user left", messages(), 401)
	testenv.Contains(t, command(t, 0, "audit", "--config", s.config, "--user", "kim"), "login", "view overview", "search", "127.0.0.1")
}
