package cli

import (
	"encoding/json"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/audit"
	"github.com/pagerbridge/pagerbridge/internal/base/staff"
	"github.com/pagerbridge/pagerbridge/internal/store"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestAuditListsWhatWasDoneFromAShell(t *testing.T) {
	t.Setenv("SUDO_USER", "kim")
	dir := t.TempDir()
	config := filepath.Join(dir, "pagerbridge.toml")
	testenv.NoError(t, os.WriteFile(config, nil, 0o600))
	s, err := store.Open(t.Context(), filepath.Join(dir, "pagerbridge.db"), slog.New(slog.DiscardHandler))
	testenv.NoError(t, err)
	testenv.NoError(t, audited(t.Context(), s, audit.Entry{Action: "view", Message: 42}))
	testenv.NoError(t, audited(t.Context(), s, audit.Entry{Action: "pause", Subject: "sms\x1b[2J"}))
	testenv.NoError(t, s.Close())

	testenv.Contains(t, execute(t, 0, "audit", "-c", config, "--limit", "1"), "kim as ", "pause", "sms [2J", "command line", "add --before ")
	var found audit.Found
	testenv.NoError(t, json.Unmarshal([]byte(execute(t, 0, "audit", "-c", config, "--message", "42", "--since", "1h", "--json")), &found))
	testenv.Equal(t, "entries", found.Entries, []audit.Entry{{At: found.Entries[0].At, User: systemUser(), Action: "view", Message: 42, Address: "command line"}})
	testenv.Contains(t, execute(t, 0, "audit", "-c", config, "--user", "lee"), "No entry matches.")
	testenv.Contains(t, execute(t, 2, "audit", "-c", config, "--before", "7"), "--before: give the value")
}

func TestPasswordPrintsAHashThatLogsIn(t *testing.T) {
	hashOf := func(status int, input string) string {
		var out strings.Builder
		testenv.Equal(t, "exit status", Run(t.Context(), []string{"password"}, strings.NewReader(input), &out, &out), status)
		return strings.TrimSpace(out.String())
	}
	access := staff.Access{Users: []staff.User{{Name: "kim", PasswordHash: bridge.Secret(hashOf(0, "\uFEFFa long phrase \r\n"))}}}
	_, right, err := staff.NewChecker().Check(t.Context(), access, "kim", "a long phrase ")
	testenv.NoError(t, err)
	testenv.Equal(t, "it logs in", right, true)

	testenv.Contains(t, hashOf(1, "short\n"), "at least 8")
	testenv.Contains(t, hashOf(1, strings.Repeat("x", 1000)), "to 72 bytes")
	testenv.Equal(t, "an argument is echoed", strings.Contains(execute(t, 2, "password", "hunter2"), "hunter2"), false)
	testenv.Equal(t, "a token's length", len(execute(t, 0, "password", "--token")), 26+len("\n"))
}
