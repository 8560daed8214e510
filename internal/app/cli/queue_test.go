package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// withHistory gives a test a file in New York's zone. Its store has a page and a
// refusal from the first moment of 2000 in UTC.
func withHistory(t *testing.T, test func(t *testing.T, run func(status int, line string) string)) {
	synctest.Test(t, func(t *testing.T) {
		rig := bridgetest.Start(t, bridge.Config{
			Links:  []bridge.LinkConfig{{Name: "pagers", Link: &bridgetest.Link{Can: bridge.Abilities{Carries: bridgetest.ASCII}}}},
			Groups: []bridge.Group{{Name: "team", Members: []string{"7001", "7002"}}}, Routes: []bridge.Route{{Match: "7*", Links: []string{"pagers"}}},
		})
		m := bridge.Message{Origin: bridge.Origin{Input: "web", Account: "lab"}, Recipient: "team", Body: bridge.Body{Text: "Zebedee"}}
		rig.Accept(m)
		m.Recipient = "nobody"
		testenv.Equal(t, "refused", rig.Vet(t.Context(), bridge.Submission{Message: m}) != nil, true)
		synctest.Wait()
		rig.Stop()
		config := filepath.Join(filepath.Dir(rig.Path), "pagerbridge.toml")
		const keys = "store = 'test.db'\ntime_zone = 'America/New_York'\nlink.pagers = { type = 'tap', address = '127.0.0.1:1' }\n"
		testenv.NoError(t, os.WriteFile(config, []byte(keys), 0o600))
		test(t, func(status int, line string) string {
			t.Helper()
			return execute(t, status, append(strings.Fields(line), "-c", config)...)
		})
	})
}

func TestSearchesAndReportsInTheZone(t *testing.T) {
	withHistory(t, func(t *testing.T, run func(int, string) string) {
		testenv.Contains(t, run(0, "queue list --text zebedee --account LAB --recipient 7002 --until 1999-12-31T19:01"),
			"RECEIVED (America/New_York)", "1999-12-31 19:00:00", "Zebedee")
		testenv.Contains(t, run(0, "queue list --since 1999-12-31T19:01"), "No messages match.")
		testenv.Contains(t, run(0, "audit --since 1999-12-31T18:59 --until 1999-12-31T19:01"), "TIME (America/New_York)", "1999-12-31 19:00:", "search")
		testenv.Contains(t, run(0, "queue refused --input web"), "1999-12-31 19:00:00", "unknown recipient")
		testenv.Contains(t, run(0, "report usage --csv --month 1999-12"), "1999-12,lab,1,2,0")
		testenv.Contains(t, run(0, "report usage"), "1999-12", "Total")
		testenv.Contains(t, run(0, "report answers --json"), `"recipients":[]`)
		for _, line := range []string{"report", "report usage --month soon", "report usage --csv --json", "queue list --answer maybe"} {
			testenv.Contains(t, run(2, line), "--help")
		}
	})
}

func TestQueueCommandsAreAudited(t *testing.T) {
	withHistory(t, func(t *testing.T, run func(int, string) string) {
		for _, line := range []string{"list --text zebedee", "show 1", "alarms", "refused", "pause pagers", "resume pagers"} {
			run(0, "queue "+line)
		}
		for _, line := range []string{"retry 1", "cancel 1", "acknowledge 1", "lift 1202", "pause nothing"} {
			run(1, "queue "+line)
		}
		var found audit.Found
		testenv.NoError(t, json.Unmarshal([]byte(run(0, "audit --json")), &found))
		var got []string
		for _, e := range found.Entries {
			if e.Message == 1 {
				e.Subject = "#1"
			}
			got = append(got, joinSome(" ", e.Action, e.Subject, string(e.Outcome)))
		}
		testenv.Equal(t, "entries", slices.Sorted(slices.Values(got)), []string{
			"acknowledge #1 refused", "cancel #1 refused", "lift opt-out 1202 refused", "pause nothing refused", "pause pagers", "resume pagers",
			"retry #1 refused", "search by text", "view #1", "view alarms", "view refusals",
		})
	})
}
