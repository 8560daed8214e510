package console

import (
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/app/report"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestReports(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.console.Zone = time.FixedZone("EST", -5*3600)
		testenv.Contains(t, s.get("/reports"), "No messages were received", "No alarms were received")
		s.failFor("7003")
		s.sendAs("=ward", "7003", "fails")
		s.sendAs("lab", "team", "nobody answers")
		group := s.sendAs("lab", "porters", "reaches eleven")
		time.Sleep(42 * time.Second)
		testenv.NoError(t, s.Acknowledge(t.Context(), group, "kim"))
		time.Sleep(2 * time.Minute)

		usage := getJSON[usageReport](s, "/api/reports/usage?month=1999-12&by=day")
		testenv.Equal(t, "accounts", usage.Accounts, []report.Account{
			{Account: "=ward", Counts: report.Counts{Messages: 1, Failed: 1}}, {Account: "lab", Counts: report.Counts{Messages: 2, Parts: 13}},
		})
		testenv.Equal(t, "ignored", usage.Ignored, []string{"by"})
		testenv.Equal(t, "January has not begun there", getJSON[usageReport](s, "/api/reports/usage?month=2000-01").Accounts, nil)
		testenv.Equal(t, "usage", s.get("/reports/usage.csv"), "\uFEFFmonth,account,messages,parts,failed\r\n1999-12,'=ward,1,0,1\r\n1999-12,lab,2,13,0\r\n")
		testenv.Contains(t, s.get("/api/reports/answers.csv?since=1h"), "porters,1,1,0,42,42,0,0\r\nteam,1,0,1,,,0,0\r\n")
		testenv.Contains(t, s.get("/reports"), "42 s", `href="/reports?month=1999-12"`, "recipient=team&amp;answer=unanswered")
		for _, query := range []string{"month=March", "month=2000-01&since=1h", "until=soon"} {
			s.ask(400, "GET /reports?"+query, "")
			s.ask(400, "GET /api/reports/answers?"+query, "")
		}
	})
}
