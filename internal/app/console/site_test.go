package console

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// porters is the size of a group large enough for its members to have rows of their own.
const porters = 12

// A site is a console on a real bridge, under a fake clock.
type site struct {
	*bridgetest.Rig
	t              *testing.T
	console        *Console
	pagers, phones *bridgetest.Link
	inputFault     string
}

func withSite(t *testing.T, password bridge.Secret, test func(*testing.T, *site)) {
	synctest.Test(t, func(t *testing.T) {
		s := &site{
			t:      t,
			pagers: &bridgetest.Link{Can: bridge.Abilities{Carries: bridgetest.ASCII}},
			phones: &bridgetest.Link{Can: bridge.Abilities{Replies: bridge.ByAddress}},
		}
		var pagerIDs []string
		for i := range porters {
			pagerIDs = append(pagerIDs, fmt.Sprint(7000+i))
		}
		s.Rig = bridgetest.Start(t, bridge.Config{
			Links: []bridge.LinkConfig{{Name: "pagers", Type: "tap", Link: s.pagers}, {Name: "phones", Type: "smpp", Link: s.phones}},
			Subscribers: []bridge.Subscriber{
				{Name: "nurse", Devices: []bridge.Device{{Link: "pagers", Address: "5551001"}}},
				{Name: "chief", Devices: []bridge.Device{{Link: "phones", Address: "1202"}}, AuthorizationCode: "sesame"},
			},
			Groups: []bridge.Group{
				{Name: "team", Members: []string{"nurse"}, Escalate: &bridge.Escalation{After: time.Minute, To: "chief"}},
				{Name: "porters", Members: pagerIDs, Escalate: &bridge.Escalation{After: time.Minute, To: "nurse"}},
			},
			Routes: []bridge.Route{{Match: "7???", Links: []string{"pagers"}}},
		})
		synctest.Wait()
		s.console = New(Options{Bridge: s.Bridge, Store: s.Store, Access: staff.Access{Password: password}, Log: s.Log, Inputs: func() []view.InputStatus {
			return []view.InputStatus{{Name: "serial", Type: "tap", Fault: s.inputFault}}
		}})
		test(t, s)
	})
}

// ask makes a request such as "GET /", with headers as names and values in
// turn, checks its status, and lets the bridge settle.
func (s *site) ask(status int, request, body string, headers ...string) *httptest.ResponseRecorder {
	s.t.Helper()
	method, target, _ := strings.Cut(request, " ")
	if strings.HasPrefix(target, "/") {
		target = "http://localhost:8081" + target
	}
	r := httptest.NewRequest(method, target, strings.NewReader(body))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	answer := httptest.NewRecorder()
	synctest.Wait()
	s.console.ServeHTTP(answer, r)
	synctest.Wait()
	if answer.Code != status {
		s.t.Fatalf("%s: status %d, want %d\n%s", request, answer.Code, status, answer.Body)
	}
	return answer
}

func (s *site) get(path string) string {
	s.t.Helper()
	return s.ask(http.StatusOK, "GET "+path, "").Body.String()
}

func getJSON[T any](s *site, path string) (value T) {
	s.t.Helper()
	testenv.NoError(s.t, json.Unmarshal([]byte(s.get(path)), &value))
	return value
}
