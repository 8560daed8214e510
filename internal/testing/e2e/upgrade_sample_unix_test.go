//go:build unix

package e2e

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

var oldBuild = flag.String("old-build", "", "first kill this older pagerbridge at work, and keep its stores as testdata/store/killed-FORMAT.*")

const (
	askedPhone   = "12025550121"
	alarmedPhone = "12025550122"
	ignoredPhone = "12025550123"
	backupPhone  = "12025550124"
	toldPhone    = "12025550125"
	teamPrefix   = "1202555013"
	teamSize     = 9
)

// sampleConfig serves the samples. Its long times keep them from growing old.
func sampleConfig(t testing.TB, store, pager, centre string) string {
	var team string
	for i := range teamSize {
		team += fmt.Sprintf("'%s%d',", teamPrefix, i)
	}
	return writeConfig(t, `store = %q
expire_after = "20000d"
retention = "20000d"
account.desk = { password = "secret", poll = true }
subscriber.patient = { devices = ["sms:`+alarmedPhone+`"], escalate = { after = "10000d", to = "`+backupPhone+`" } }
subscriber.ignored = { devices = ["sms:`+ignoredPhone+`"], escalate = { after = "3s", to = "`+backupPhone+`" } }
group.team.members = [%s]
`+webInput+"%s%s", store, team, (&terminal{address: pager}).link(), (&smsc{address: centre}).link())
}

// fromDesk sends a page whose responses wait to be polled. Its text is its id.
func (s *server) fromDesk(recipient, text string, priority wctp.Priority, choices ...string) {
	s.t.Helper()
	payload := wctp.Payload{Text: text}
	for _, choice := range choices {
		payload.Choices = append(payload.Choices, wctp.Choice{Text: choice})
	}
	testenv.NoError(s.t, s.client().Send(s.t.Context(), &wctp.SubmitRequest{
		From: wctp.Originator{ID: "desk", SecurityCode: "secret"}, To: wctp.Recipient{ID: recipient},
		Control: wctp.Control{MessageID: text, Priority: priority}, Payload: payload,
	}))
}

// killAtWork leaves a store with pages waiting, choices open and escalations armed.
func killAtWork(t *testing.T, program, store string) {
	phones, silent := newSMSC(t), listen(t).Addr().String()
	s := &server{process: start(t, program, "serve", "--config", sampleConfig(t, store, silent, phones.address))}
	s.await("msg=ready")
	s.fromDesk(toldPhone, "Over", wctp.PriorityNormal)
	s.fromDesk("5551001", "First", wctp.PriorityNormal)
	s.fromDesk("5551001", "Last", wctp.PriorityLow)
	s.fromDesk("5551001", "Second", wctp.PriorityNormal)
	s.fromDesk(askedPhone, "Lunch", wctp.PriorityNormal, "Soup", "Salad")
	s.fromDesk("team", "Drill", wctp.PriorityNormal, "Here", "Away")
	s.fromDesk("patient", "Bed 4", wctp.PriorityHigh, "Accept", "Reject")
	s.fromDesk("ignored", "Bed 7", wctp.PriorityHigh, "Accept", "Reject")
	testenv.Eventually(t, "the texts", func() bool { return len(phones.all()) == 4+teamSize })
	time.Sleep(time.Second) // the receipts come, and SQLite files all this; the rest is in its journal only
	s.fromDesk("5551001", "Urgent", wctp.PriorityHigh)
	s.fromDesk("5551001", "Third", wctp.PriorityNormal)
	s.kill()
	testenv.Equal(t, "texts, with no escalation yet", len(phones.all()), 4+teamSize)
}

const formatQuery = `SELECT max(version_id) FROM goose_db_version`

func samplePath(t testing.TB, format int, extension string) string {
	return filepath.Join(testenv.Root(t), "testdata", "store", fmt.Sprint("killed-", format, extension))
}

// writeSamples is for a new format. The samples of released ones are never written again.
func writeSamples(t *testing.T, program string) {
	file := filepath.Join(t.TempDir(), "killed.db")
	killAtWork(t, program, file)
	format := selectOne[int](t, file, formatQuery)
	execute(t, file, fmt.Sprintf(`VACUUM INTO '%s'`, samplePath(t, format, ".sqlite")))

	database := testenv.StartPostgres(t).NewDatabase()
	killAtWork(t, program, database)
	dump, err := exec.Command(testenv.Program(t, "pg_dump", "postgresql"), "--inserts", "--no-owner", database).Output()
	testenv.NoError(t, err)
	notSQL := regexp.MustCompile(`(?m)^(--.*|\\.*)?\n`)
	testenv.NoError(t, os.WriteFile(samplePath(t, format, ".sql"), notSQL.ReplaceAll(dump, nil), 0o644))
}

func restoreSQLite(t testing.TB, format int) (store string) {
	sample, err := os.ReadFile(samplePath(t, format, ".sqlite"))
	testenv.NoError(t, err)
	store = filepath.Join(t.TempDir(), "killed.db")
	testenv.NoError(t, os.WriteFile(store, sample, 0o600))
	execute(t, store, `PRAGMA journal_mode = WAL`) // as it was before it was copied
	return store
}

func restorePostgres(t testing.TB, format int, server *testenv.Postgres) (store string) {
	sample, err := os.ReadFile(samplePath(t, format, ".sql"))
	testenv.NoError(t, err)
	store = server.NewDatabase()
	execute(t, store, string(sample))
	return store
}
