package console

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// entries returns a user's, or everybody's, oldest first and each as one line.
func (s *site) entries(user string) (lines []string) {
	s.t.Helper()
	found, err := audit.Find(s.t.Context(), s.Store, audit.Query{User: user, Limit: 1000})
	testenv.NoError(s.t, err)
	for _, e := range slices.Backward(found.Entries) {
		line := strings.Replace(fmt.Sprintf("%s %s #%d %s %s", e.User, e.Action, e.Message, e.Subject, e.Outcome), "#0", "", 1)
		lines = append(lines, strings.Join(strings.Fields(line), " "))
	}
	return lines
}

func TestAShiftInTheAuditLog(t *testing.T) {
	withStaff(t, func(t *testing.T, s *site) {
		s.ask(401, "POST /login", "user=clerk&password="+patient)
		s.ask(401, "POST /login", "user="+patient+"&password=x")
		clerk := s.as(staff.Clerk)
		s.ask(200, "POST /send", "recipient=team&preview=1&text="+patient, clerk...)
		s.ask(422, "POST /send", "recipient="+patient+"&text=x", clerk...)
		s.ask(303, "POST /send", "recipient=team&text="+patient, clerk...)
		s.ask(200, "GET /messages/1", "", clerk...)
		s.ask(200, "GET /messages?sender="+patient+"&"+patient+"=1", "", clerk...)
		s.ask(303, "POST /messages/1/acknowledge", "", clerk...)
		s.ask(422, "POST /messages/1/acknowledge", "", clerk...)
		s.ask(404, "POST /messages/1/"+patient, "", clerk...)
		s.ask(403, "POST /links/pagers/pause", "", clerk...)
		s.ask(303, "POST /logout", "", clerk...)
		s.ask(200, "GET /api/messages.csv", "", "Authorization", "Bearer auditor-token")
		testenv.Equal(t, "the log", s.entries(""), []string{
			"clerk login failed by password denied", "login failed by password denied", "clerk login by password",
			"clerk send refused", "clerk send #1", "clerk view #1", "clerk search by sender",
			"clerk acknowledge #1", "clerk acknowledge #1 refused", "clerk unknown action #1 refused",
			"clerk pause pagers denied", "clerk logout", "auditor export",
		})
		testenv.Equal(t, "somebody's words are kept", strings.Contains(s.dump("audit")+s.Logged(), patient), false)

		auditor := s.as(staff.Auditor)
		var found audit.Found
		testenv.NoError(t, json.Unmarshal(s.ask(200, "GET /api/audit?user=CLERK&message=1&limit=4", "", auditor...).Body.Bytes(), &found))
		testenv.Equal(t, "the fourth", found.Entries[3], audit.Entry{At: found.Entries[3].At, User: "clerk", Action: "view", Message: 1, Address: "192.0.2.1"})
		testenv.Contains(t, s.ask(200, "GET /audit?message=1&before="+found.Before, "", auditor...).Body.String(), "1 entry", "Send")
		testenv.Contains(t, s.ask(200, "GET /api/audit?usr=clerk", "", auditor...).Body.String(), `"ignored"`, `"usr"`)
		for _, query := range []string{"message=x", "since=soon", "before=7", "limit=5000"} {
			s.ask(400, "GET /api/audit?"+query, "", auditor...)
		}
	})
}

func TestARefreshIsNoNewView(t *testing.T) {
	withStaff(t, func(t *testing.T, s *site) {
		s.Page("nurse", "one")
		clerk := s.as(staff.Clerk)
		logged := func(request string, header ...string) bool {
			before := len(s.entries("clerk"))
			s.try(request, header...)
			return len(s.entries("clerk")) > before
		}
		check := func(want bool, request string, header ...string) {
			t.Helper()
			testenv.Equal(t, request+" is logged", logged(request, header...), want)
		}
		check(true, "GET /messages/1", clerk...)
		for range 3 {
			time.Sleep(time.Minute)
			check(false, "GET /messages/1", clerk...)
		}
		check(true, "GET /messages/1", s.as(staff.Clerk)...)
		time.Sleep(viewGap + time.Second)
		check(true, "GET /messages/1", clerk...)

		// Asking for a message before it exists does not make its first showing a refresh.
		check(true, "GET /messages/2", clerk...)
		s.Page("nurse", "two")
		check(true, "GET /messages/2", clerk...)
		for _, request := range []string{"GET /messages?sender=a", "GET /messages?sender=b", "GET /api/messages/1", "GET /api/messages/1"} {
			check(true, request, clerk...)
		}
	})
}

func TestTheAuditPageReadsTimesInTheZone(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.console.Zone = time.FixedZone("EST", -5*60*60)
		s.get("/messages") // at midnight UTC, on the first day of 2000
		testenv.Contains(t, s.get("/audit?since=1999-12-31T18:59&until=1999-12-31T19:01"), "1 entry", `value="1999-12-31T18:59"`)
		testenv.Contains(t, s.get("/api/audit?since=1999-12-31T23:59&until=2000-01-01T00:01"), `"action": "search"`)
	})
}

func TestDenialsCannotFillTheLog(t *testing.T) {
	withStaff(t, func(t *testing.T, s *site) {
		monitor := []string{"Authorization", "Bearer monitor-token"}
		for range denialBurst + 25 {
			s.try("GET /api/messages", monitor...)
		}
		testenv.Equal(t, "entries", len(s.entries("")), denialBurst)
		time.Sleep(denialEvery)
		s.try("GET /api/messages", monitor...)
		testenv.Contains(t, s.ask(200, "GET /api/audit?limit=1", "", "Authorization", "Bearer admin-token").Body.String(), `"left_out": 25`)
	})
}

func TestTheAuditExportCrossesBatches(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		const user = "=kim"
		for i := range exportBatch + 1 {
			testenv.NoError(t, audit.Record(t.Context(), s.Store, audit.Entry{User: user, Action: "pause", Subject: fmt.Sprint("+", i)}))
		}
		rows, err := csv.NewReader(strings.NewReader(s.get("/audit.csv?user=" + url.QueryEscape(user)))).ReadAll()
		testenv.NoError(t, err)
		testenv.Equal(t, "rows", len(rows), exportBatch+2)
		for i, row := range rows[1:] {
			testenv.Equal(t, "row", row[1:5], []string{"'=kim", "pause", "", fmt.Sprint("'+", exportBatch-i)})
		}
	})
}
