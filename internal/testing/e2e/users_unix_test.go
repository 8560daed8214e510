//go:build unix

package e2e

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const bareConsole, userKim = "[console]\nlisten = '127.0.0.1:0'\n", "[user.kim]\nrole = 'admin'\npassword = 'hunter22'\n"

// A cookieClient keeps its session for every node, since cookies ignore ports.
type cookieClient struct {
	t *testing.T
	http.Client
}

func newCookieClient(t *testing.T) *cookieClient {
	jar, err := cookiejar.New(nil)
	testenv.NoError(t, err)
	return &cookieClient{t, http.Client{Jar: jar}}
}

// ask makes a request such as "GET /" of a console, and checks its status.
func (c *cookieClient) ask(s *server, status int, request string, form url.Values) string {
	c.t.Helper()
	method, path, _ := strings.Cut(request, " ")
	r, err := http.NewRequestWithContext(c.t.Context(), method, "http://"+s.address("console")+path, strings.NewReader(form.Encode()))
	testenv.NoError(c.t, err)
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := c.Do(r)
	testenv.NoError(c.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	testenv.NoError(c.t, err)
	testenv.Equal(c.t, "status of "+request, response.StatusCode, status)
	return string(body)
}

func (c *cookieClient) logInAsKim(s *server) {
	c.t.Helper()
	c.ask(s, 200, "POST /login", url.Values{"user": {"kim"}, "password": {"hunter22"}})
}

func TestUsersChangeByReload(t *testing.T) {
	t.Parallel()
	down := listen(t)
	provider := "[console.oidc]\nissuer = 'http://" + down.Addr().String() + "'\nclient_id = 'pagerbridge'\nroles = { admin = ['it'] }\n"
	s, c := serve(t, writeConfig(t, "%s", bareConsole+provider)), newCookieClient(t)
	c.ask(s, 401, "GET /api/messages", nil)

	s.reload(bareConsole + provider + userKim)
	c.logInAsKim(s)
	c.ask(s, 200, "GET /api/messages", nil)

	testenv.Contains(t, s.reload(bareConsole), "nobody can log in")
	c.ask(s, 401, "GET /api/messages", nil)
	testenv.Contains(t, command(t, 0, "audit", "--config", s.config, "--user", "kim"), "login", "view overview", "search", "127.0.0.1")
}

func TestNodesShareSessionsAndTheAuditLog(t *testing.T) {
	t.Parallel()
	database := testenv.StartPostgres(t).NewDatabase()
	node := func(name string) *server {
		return serve(t, writeConfig(t, "node = %q\nstore = %q\n%s", name, database, bareConsole+userKim))
	}
	a, b, c := node("a"), node("b"), newCookieClient(t)
	c.logInAsKim(a)
	c.ask(b, 404, "GET /api/messages/7", nil)
	testenv.Contains(t, c.ask(a, 200, "GET /api/audit?user=kim&message=7&until=2199-01-01", nil), `"action": "view"`, `"outcome": "refused"`)

	// The session is gone from the store, so it ends on the node that still has the user too.
	a.reload("node = 'a'\nstore = '" + database + "'\n" + bareConsole)
	c.ask(b, 401, "GET /api/status", nil)
}
