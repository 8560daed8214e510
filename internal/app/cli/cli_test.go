package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const hospital = "../../../configs/hospital.toml"

// execute runs a command line, checks its status and returns all that it printed.
func execute(t *testing.T, status int, args ...string) string {
	t.Helper()
	var out strings.Builder
	if got := Run(t.Context(), args, strings.NewReader(""), &out, &out); got != status {
		t.Fatalf("%q: exit status %d, want %d:\n%s", args, got, status, &out)
	}
	return out.String()
}

func TestEachCommandHasAnExample(t *testing.T) {
	for _, parent := range [][]string{nil, {"queue"}} {
		offers, _, _ := strings.Cut(execute(t, 0, append(append([]string{"__completeNoDesc"}, parent...), "")...), "\n:")
		for name := range strings.SplitSeq(offers, "\n") {
			if name != "help" && name != "completion" {
				path := slices.Concat(parent, []string{name})
				testenv.Contains(t, execute(t, 0, append(path, "--help")...), "Examples:\n  pagerbridge "+strings.Join(path, " "))
			}
		}
	}
}

func TestMisuse(t *testing.T) {
	for _, line := range []string{
		"queue", "queue frob", "queue show", "queue list --state lost", "queue list --since soon", "queue pause", "backup", "route",
		"route --choice Yes ann", "check --timeout 1s", "check --links --timeout 0s", "serve --log-format xml", "serve --log-level loud",
		"send --url http://127.0.0.1:1 --timeout 1s 1 x", "init extra",
	} {
		testenv.Contains(t, execute(t, 2, strings.Fields(line)...), "--help")
	}
	testenv.Contains(t, execute(t, 2, "send", "5551001", "Room", "12"), "Usage: pagerbridge send --url URL RECIPIENT TEXT")
}

func TestCompletion(t *testing.T) {
	for line, want := range map[string]string{
		"route -c " + hospital + " i":                   "icu-charge\n:4",
		"queue list -c " + hospital + " --recipient co": "code-blue\n:4",
		"queue pause -c " + hospital + " t":             "terminal\n:4",
		"queue list --state q":                          "queued\nsent\n",
		"send --priority h":                             "high\nnormal\nlow\n:4",
		"send --ca-file x":                              ":0",
		"check --config x":                              "toml\n:8",
		"backup x":                                      ":0",
	} {
		if got := execute(t, 0, strings.Fields("__complete "+line)...); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}

func TestInit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new.toml")
	execute(t, 0, "init", "-c", path)
	testenv.Contains(t, execute(t, 0, "check", "-c", path), "is valid: 0 accounts, 0 subscribers, 0 groups, 1 route.", "127.0.0.1:8081")
	testenv.Contains(t, execute(t, 1, "queue", "list", "-c", path), "does not exist yet")
	info, err := os.Stat(path)
	testenv.NoError(t, err)
	if runtime.GOOS != "windows" {
		testenv.Equal(t, "mode", info.Mode(), 0o600)
	}

	testenv.NoError(t, os.WriteFile(path, []byte("mine"), 0o600))
	testenv.Contains(t, execute(t, 1, "init", "-c", path), "exists already")
	content, err := os.ReadFile(path)
	testenv.NoError(t, err)
	testenv.Equal(t, "the file", string(content), "mine")
	testenv.Contains(t, execute(t, 1, "check", "--json", "-c", path), `"valid":false,"problems":["`)
}

func TestRoute(t *testing.T) {
	testenv.Equal(t, "output", execute(t, 0, "route", "-c", hospital, "--choice", "Yes", "--choice", "No", "icu-charge", "5 µg"), `icu-charge is a subscriber.
icu-charge
  1. terminal:5551001
     | 5 ug (Yes / No)
  2. sms:12025550123
     | 5 µg
     | Reply: 1 Yes 2 No
With no answer in 2m, it escalates to supervisor.
`)
	testenv.Equal(t, "JSON", execute(t, 0, "route", "-c", hospital, "--json", "5551002"),
		`{"recipient":"5551002","kind":"route","guarded":false,"members":[{"name":"5551002","devices":[{"link":"terminal","address":"5551002"}]}]}`+"\n")
	testenv.Contains(t, execute(t, 0, "route", "-c", hospital, "supervisor"), "needs its authorization code")
	testenv.Contains(t, execute(t, 1, "route", "-c", hospital, "nobody"), `no recipient "nobody"`)
	testenv.Contains(t, execute(t, 1, "route", "-c", "../../../configs/carrier.toml", "5559001", "letters"), "cannot take it", "no device could")
}

func TestJSONHoldsNoControlCharacters(t *testing.T) {
	const text = "a\x1b[2J\u009b2J\x7f\u202eé"
	var out strings.Builder
	testenv.NoError(t, json.NewEncoder(jsonLines{&out}).Encode(text))
	testenv.Equal(t, "JSON", out.String(), `"a\u001b[2J\u009b2J\u007f\u202eé"`+"\n")
}
