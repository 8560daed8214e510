package configs_test

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func load(path string) (*configs.Config, error) {
	return configs.Load(path, slog.New(slog.DiscardHandler))
}

func write(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	testenv.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Each file lists the problems it must give, all and only, in "#! " lines.
func TestBadConfigurations(t *testing.T) {
	paths, err := filepath.Glob("../testdata/configs/bad/*.toml")
	if err != nil || len(paths) == 0 {
		t.Fatal("no files", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			content, err := os.ReadFile(path)
			testenv.NoError(t, err)
			_, err = load(path)
			got := strings.Split(fmt.Sprint(err), "\n")
			var want []string
			for line := range strings.Lines(string(content)) {
				if problem, ok := strings.CutPrefix(line, "#! "); ok {
					want = append(want, path+": "+strings.TrimSpace(problem))
				}
			}
			if len(got) != len(want) || strings.Contains(fmt.Sprint(err), "hunter2") {
				t.Fatalf("want %d problems and no password, got:\n%v", len(want), err)
			}
			testenv.Contains(t, fmt.Sprint(err), want...)
		})
	}
}

func TestPathsAreRelativeToTheFile(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "secret.txt", "hunter2\r\n")
	config, err := load(write(t, dir, "a.toml", "store = 'pages.db'\n[account.ward]\npassword_file = 'secret.txt'\n"))
	testenv.NoError(t, err)
	testenv.Equal(t, "store", config.Store, filepath.Join(dir, "pages.db"))
	_, err = config.Directory.Admit(bridge.Caller{Name: "ward", Password: "hunter2"})
	testenv.NoError(t, err)
}

func TestTheExamplesLoad(t *testing.T) {
	for path, recipient := range map[string]string{"carrier.toml": "7@partner.example", "email-gateway.toml": "oncall", "hospital.toml": "4000"} {
		config, err := load(path)
		testenv.NoError(t, err)
		testenv.NoError(t, config.Directory.CheckAddress(recipient))
		testenv.Equal(t, "warnings", config.Warnings, nil)
	}
}

func TestAFileAsWindowsSavesIt(t *testing.T) {
	utf16 := "\xff\xfe" + strings.Join(strings.Split("store = 'a.db'\r\n", ""), "\x00") + "\x00"
	for _, content := range []string{utf16, "\xef\xbb\xbfstore = 'a.db'\r\n", "# caf\xe9\r\nstore = 'a.db'"} {
		config, err := load(write(t, t.TempDir(), "a.toml", content))
		testenv.NoError(t, err)
		testenv.Equal(t, "store", filepath.Base(config.Store), "a.db")
	}
}
