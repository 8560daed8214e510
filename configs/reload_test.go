package configs

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const terminalTable = "[link.terminal]\ntype = 'tap'\naddress = '127.0.0.1:1'\n"

// writeSite writes a configuration with a directory file of some rows beside it.
func writeSite(t *testing.T, content string, rows int) string {
	dir, csv := t.TempDir(), "name,devices\n"
	for i := range rows {
		csv += fmt.Sprintf("p%d,terminal:%d\n", i, i)
	}
	testenv.NoError(t, os.WriteFile(filepath.Join(dir, "staff.csv"), []byte(csv), 0o600))
	testenv.NoError(t, os.WriteFile(filepath.Join(dir, "site.toml"), []byte(content), 0o600))
	return filepath.Join(dir, "site.toml")
}

func TestCheckShrinking(t *testing.T) {
	type size struct{ rows, tables int }
	load := func(s size) *Config {
		content := "directory = 'staff.csv'\n" + terminalTable
		for i := range s.tables {
			content += fmt.Sprintf("[subscriber.t%d]\ndevices = ['terminal:%d']\n", i, 1000+i)
		}
		config, err := Load(writeSite(t, content, s.rows), slog.New(slog.DiscardHandler))
		testenv.NoError(t, err)
		return config
	}
	for _, c := range []struct {
		before, after size
		refused       bool
	}{
		{size{100, 0}, size{50, 0}, false},
		{size{100, 0}, size{49, 0}, true},
		{size{101, 0}, size{50, 0}, true},
		{size{99, 0}, size{1, 0}, false},
		{size{1, 0}, size{0, 0}, true},
		{size{3, 2}, size{0, 2}, true},
		{size{0, 100}, size{0, 49}, true},
		{size{0, 1}, size{0, 0}, true},
		{size{0, 0}, size{0, 0}, false},
	} {
		err := load(c.before).CheckShrinking(load(c.after))
		testenv.Equal(t, fmt.Sprint(c.before, c.after, err), err != nil, c.refused)
	}
}

func TestLocateOverlooksMistakes(t *testing.T) {
	const place = "store = 'pages.db'\nnode = 'a'\n"
	for _, content := range []string{place, "colour = 1\n" + place, "domain = \n" + place, place + "[link.x\nnode = 'b'\n", "\uFEFF" + place + "[["} {
		path := writeSite(t, content, 0)
		store, node, err := Locate(path)
		testenv.NoError(t, err)
		testenv.Equal(t, content, []string{store, node}, []string{filepath.Join(filepath.Dir(path), "pages.db"), "a"})
	}
}

func TestWatchAndProxiesAreChecked(t *testing.T) {
	const input = "[input.ward]\ntype = 'tap'\n"
	for content, want := range map[string]string{
		"[watch]\nto = 'p0'\nping = 'https://example.org/x'": "",
		"[watch]\nafter = '1m'":                              "watch: say whom to page",
		"[watch]\nto = 'nobody'":                             "watch.to: ",
		"[watch]\nping = 'example.org/sesame'":               "watch.ping: give a whole URL",
		"[watch]\nping = 'http://example.org/sesame'":        "watch.ping is fetched without TLS",
		input + "address = 'a:1'\nproxies = ['10.0.0.1']":    "input.ward.proxies: proxies are only for an input with listen",
		input + "listen = ':0'\nproxies = ['0.0.0.0/0']":     "any sender can claim to be any other",
	} {
		config, err := Load(writeSite(t, "directory = 'staff.csv'\n"+terminalTable+content, 1), slog.New(slog.DiscardHandler))
		said := fmt.Sprint(err)
		if err == nil {
			said = strings.Join(config.Warnings, "\n")
		}
		if !strings.Contains(said, want) || want == "" && said != "" || strings.Contains(said, "sesame") {
			t.Errorf("%s\ngot %q, want %q", content, said, want)
		}
	}
}

func TestAReloadKeepsTheTimeZone(t *testing.T) {
	path := writeSite(t, terminalTable, 0)
	running, err := Load(path, slog.New(slog.DiscardHandler))
	testenv.NoError(t, err)
	testenv.NoError(t, os.WriteFile(path, []byte("time_zone = 'America/New_York'\n"+terminalTable), 0o600))
	next, needRestart, err := running.Reload()
	testenv.NoError(t, err)
	testenv.Equal(t, "needs a restart", needRestart, []string{"time_zone"})
	testenv.Equal(t, "the zone", next.TimeZone.String(), "UTC")
}
