package configs_test

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestLinksThatNeedAnotherTableOrKey(t *testing.T) {
	const called = "[link.text]\ntype = 'twilio'\nurl = 'http://127.0.0.1:1'\naccount_sid = 'AC1'\npassword = 'x'\nsource = '55501'\npublic_url = 'https://pager.example.org'\n"
	const cluster = "store = 'postgres://127.0.0.1:1/test'\n[link.east]\ntype = 'tap'\n"
	for settings, want := range map[string]string{
		called: "link.text.public_url: no input takes the callbacks",
		called + "[input.api]\ntype = 'HTTP'\nlisten = '127.0.0.1:0'": "<nil>",
		cluster + "lines = [{ address = 'a:1' }, { port = 'COM1' }]":  "link.east.node: a serial port is on one machine",
		cluster + "[[link.east.lines]]\nport = 'COM1'":                "link.east.node: a serial port is on one machine",
		cluster + "lines = [{ address = 'a:1' }]":                     "<nil>",
	} {
		path := filepath.Join(t.TempDir(), "pagerbridge.toml")
		testenv.NoError(t, os.WriteFile(path, []byte(settings), 0o600))
		_, err := configs.Load(path, slog.New(slog.DiscardHandler))
		testenv.Contains(t, fmt.Sprint(err), want)
	}
}
