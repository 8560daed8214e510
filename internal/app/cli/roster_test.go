package cli

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/store"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestNamesForwardsAndShiftsFromTheShell(t *testing.T) {
	path, log := filepath.Join(t.TempDir(), "p.toml"), slog.New(slog.DiscardHandler)
	testenv.NoError(t, os.WriteFile(path, []byte(`time_zone = "Asia/Tokyo"
link.t = { type = "tap", address = "127.0.0.1:1" }
subscriber.desk = { devices = ["t:100"] }
schedule.icu = { fallback = "desk" }`), 0o600))
	testenv.Contains(t, execute(t, 0, "route", "icu", "-c", path), "icu is a schedule", "falls back on desk") // with no store yet
	config, err := configs.Load(path, log)
	testenv.NoError(t, err)
	s, err := store.Open(t.Context(), config.Store, log)
	testenv.NoError(t, err)
	defer s.Close()

	for _, step := range []struct {
		status     int
		line, want string
	}{
		{0, "subscriber set bed10 t:110 --authorization-code 4711", "needs its authorization code"},
		{0, "subscriber set bed2 t:102", "1. t:102"},
		{0, "subscriber set bed10 --escalate-after 2m --escalate-to desk --json", `{"devices":["t:110"],"authorization_code":"***","escalate":{"after":"2m","to":"desk"}`},
		{1, "subscriber set desk t:1", "files"},
		{0, "group set beds bed10 bed2", "2. bed2"},
		{1, "subscriber delete bed2", "in use by group beds"},
		{0, "directory bed --json", `["bed2","bed10","beds"]`},
		{0, "schedule shift icu bed10 --end 8h", "bed10 is on duty for icu"},
		{0, "forward set 110 bed2 --until 2099-01-01T07:00", "until Thu 2099-01-01 07:00 JST"},
		{1, "forward set bed2 bed10 --until 1h", "loop"},
		{0, "audit --json --limit 1", `"subject":"bed2 to bed10","address":"command line","outcome":"refused"`},
		{2, "forward set bed2 desk --until 03/04/2099T07:00", "ambiguous"},
		{0, "forward show --json", `"until":"2098-12-31T22:00:00Z"`},
		{0, "route icu", "bed10 is forwarded to bed2 until 2099-01-01 07:00 JST, by "},
		{0, "route icu", ".\nbed2\n  1. t:102\nWith no answer in 2m,"},
		{0, "route icu --at 9h", "falls back on desk"},
		{0, "schedule show --json", `"on_duty":["bed10"]`},
		{0, "schedule calendar icu", "GAP: falls back on desk\nShift 5 "},
		{0, "schedule undo icu 5", "taken back"},
		{0, "forward end bed10", "no longer forwarded"},
		{0, "subscriber suspend bed2", "suspended"},
		{1, "route bed2", "no recipient"},
		{0, "subscriber resume bed2", "1. t:102"},
		{0, "group delete beds", "deleted"},
		{0, "audit --json", `"action":"delete group"`},
		{0, "audit --json", `"subject":"icu to bed10"`},
		{0, "audit --json", `"outcome":"refused"`},
	} {
		testenv.Contains(t, execute(t, step.status, append(strings.Fields(step.line), "-c", path)...), step.want)
	}
}
