package console

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// patient is in the text of pages, and must be nowhere else.
const patient = "Zebedee"

// oneOfEachRole has users named for their roles, with passwords and tokens to match.
func oneOfEachRole() (access staff.Access) {
	for _, role := range staff.Roles() {
		access.Users = append(access.Users, staff.User{Name: string(role), Role: role, Password: bridge.Secret(role + "-password"), Token: bridge.Secret(role + "-token")})
	}
	return access
}

func withStaff(t *testing.T, test func(*testing.T, *site)) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.console.SetAccess(oneOfEachRole())
		test(t, s)
	})
}

// logIn returns the header of a new session.
func (s *site) logIn(name, password string) []string {
	s.t.Helper()
	cookie, _, _ := strings.Cut(s.ask(303, "POST /login", "user="+name+"&password="+password).Header().Get("Set-Cookie"), ";")
	return []string{"Cookie", cookie}
}

func (s *site) as(role staff.Role) []string {
	s.t.Helper()
	return s.logIn(string(role), string(role)+"-password")
}

// try makes a request whose status is not known beforehand.
func (s *site) try(request string, header ...string) *httptest.ResponseRecorder {
	method, target, _ := strings.Cut(request, " ")
	r := httptest.NewRequest(method, "http://localhost"+target, nil)
	if header != nil {
		r.Header.Set(header[0], header[1])
	}
	answer := httptest.NewRecorder()
	s.console.ServeHTTP(answer, r)
	synctest.Wait()
	return answer
}

var wildcard = regexp.MustCompile(`\{\w+(\.\.\.)?\}`)

// example makes a request of a pattern. Its action does not exist, so the alarm stays open.
func example(pattern string) string {
	return wildcard.ReplaceAllString(strings.NewReplacer("{$}", "", "{id}", "1").Replace(pattern), "nurse")
}

func TestEveryRouteUnderEveryRole(t *testing.T) {
	holders := map[right][]staff.Role{
		mayWatch:      staff.Roles(),
		mayRead:       {staff.Clerk, staff.Auditor, staff.Admin},
		mayOperate:    {staff.Clerk, staff.Admin},
		mayAudit:      {staff.Auditor, staff.Admin},
		mayAdminister: {staff.Admin},
	}
	withStaff(t, func(t *testing.T, s *site) {
		s.Page("team", patient)
		for _, role := range staff.Roles() {
			cookie := s.as(role)
			for _, rt := range s.console.routes() {
				request := example(rt.pattern)
				what, changes := fmt.Sprint(role, ": ", request), !strings.HasPrefix(request, "GET ")
				before := len(s.entries(""))
				answer := s.try(request, cookie...)
				denied := answer.Code == http.StatusForbidden && strings.Contains(answer.Body.String(), "does not allow this")
				showsText, logged := strings.Contains(answer.Body.String(), patient), len(s.entries("")) > before
				switch {
				case denied == slices.Contains(holders[rt.needs], role), answer.Code >= http.StatusInternalServerError:
					t.Errorf("%s: status %d", what, answer.Code)
				case changes && !denied && (role == staff.Monitor || role == staff.Auditor):
					t.Errorf("%s: this role may change nothing", what)
				case showsText && (denied || role == staff.Monitor):
					t.Errorf("%s: text is shown", what)
				case !logged && (showsText || changes && answer.Code < http.StatusBadRequest):
					t.Errorf("%s: there is no entry in the audit log", what)
				}
			}
		}
	})
}

func TestEveryRouteNeedsALogin(t *testing.T) {
	withStaff(t, func(t *testing.T, s *site) {
		for _, rt := range s.console.routes() {
			answer := s.try(example(rt.pattern))
			if answer.Code != http.StatusUnauthorized && !strings.HasPrefix(answer.Header().Get("Location"), "/login?") {
				t.Errorf("%s: status %d", rt.pattern, answer.Code)
			}
		}
	})
}

// The walk above believes the table of routes. This holds the table to the manual.
func TestWhatEachRoleMayAskOfTheAPI(t *testing.T) {
	withStaff(t, func(t *testing.T, s *site) {
		for request, want := range map[string]string{
			"GET /metrics": "monitor clerk auditor admin", "GET /api/status": "monitor clerk auditor admin",
			"GET /api/alarms": "clerk auditor admin", "GET /api/messages": "clerk auditor admin", "GET /api/messages/1": "clerk auditor admin",
			"POST /api/messages": "clerk admin", "POST /api/messages/1/cancel": "clerk admin",
			"GET /api/messages.csv": "auditor admin", "GET /api/audit": "auditor admin",
			"POST /api/links/pagers/pause": "admin", "POST /api/opt-outs/1202/lift": "admin",
		} {
			var allowed []string
			for _, role := range staff.Roles() {
				if code := s.try(request, "Authorization", "Bearer "+string(role)+"-token").Code; code != 401 && code != 403 {
					allowed = append(allowed, string(role))
				}
			}
			testenv.Equal(t, request, strings.Join(allowed, " "), want)
		}
	})
}

func TestActionsAndPagesBearTheUsersName(t *testing.T) {
	withStaff(t, func(t *testing.T, s *site) {
		clerk := s.as(staff.Clerk)
		path := s.ask(303, "POST /send", "recipient=team&text=Bed+4", clerk...).Header().Get("Location")
		s.ask(303, "POST "+path+"/acknowledge", "", clerk...)
		testenv.Equal(t, "sender", s.Get(1).Message.Origin.Sender, "clerk")
		testenv.Contains(t, s.ask(200, "GET "+path, "", clerk...).Body.String(), "acknowledged by clerk", `<span class="person">nurse</span>`)
	})
}

func TestTimesAreInTheZone(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.console.Zone = time.FixedZone("EST", -5*60*60)
		path := messagePath(s.Page("team", "Bed 4")) // at midnight UTC, on the first day of 2000
		testenv.Contains(t, s.get(path), "1999-12-31 19:00:00 EST")
		testenv.Contains(t, s.get("/api"+path), `"received": "2000-01-01T00:00:00Z"`)
	})
}
