package daemon

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestWarnings(t *testing.T) {
	const (
		input = "[input.web]\ntype = 'wctp'\nlisten = '127.0.0.1:0'\n"
		link  = "[link.terminal]\ntype = 'tap'\naddress = '127.0.0.1:1'\n"
	)
	for _, c := range []struct{ file, disk, want string }{
		{input + link, "", ""},
		{"", "", "there is no input or link"},
		{link, "", "there is no input on this node"},
		{input, "", "there is no link, so only WCTP hosts can be paged"},
		{input + link + "[input.ward]\ntype = 'tap'\naddress = '127.0.0.1:2'\nchoices = ['Ja', 'Nej']", "",
			"none of the choices of input.ward accepts an alarm, so picking one stops no escalation"},
		{input + link, "nfs4", "the store is on a network disk (nfs4), where SQLite can lose pages"},
		{"store = 'postgres://127.0.0.1/pages'\n" + input + link, "nfs4", ""},
	} {
		path := filepath.Join(t.TempDir(), "pagerbridge.toml")
		testenv.NoError(t, os.WriteFile(path, []byte(c.file), 0o600))
		config, err := configs.Load(path, slog.New(slog.DiscardHandler))
		testenv.NoError(t, err)
		got, _, _ := strings.Cut(strings.Join(warnings(config, func(string) string { return c.disk }), "\n"), ":")
		testenv.Equal(t, c.file, got, c.want)
	}
}
