package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/creack/pty"

	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// plugIn makes a pseudo-terminal appear at a path, and returns its far end.
func plugIn(t *testing.T, path string) *os.File {
	t.Helper()
	master, slave, err := pty.Open()
	testenv.NoError(t, err)
	t.Cleanup(func() { master.Close(); slave.Close() })
	testenv.NoError(t, os.Symlink(slave.Name(), path))
	return master
}

func TestWCTPToASerialLineThroughSIGKILL(t *testing.T) {
	t.Parallel()
	config := writeConfig(t, webInput+`
[link.terminal]
type = "tap"
port = "./ttyUSB0"
baud = 115200
[[route]]
match = "555????"
links = ["terminal"]`)

	// The port is missing: pages are taken, and wait.
	s := serve(t, config)
	var want []string
	for i := range 10 {
		s.page("5551001", fmt.Sprintf("page %d, 5 µg", i))
		want = append(want, fmt.Sprintf("5551001: page %d, 5 ug", i))
	}
	refused := s.page("5550000", "nobody")
	s.await(`msg="link down"`)
	testenv.Contains(t, command(t, 1, "serve", "--config", config), "another pagerbridge is serving it")
	s.kill()

	// The port comes back, and the bridge dies before the fourth page's ACK.
	s = serve(t, config)
	var got inbox
	doomed := s.process
	term := &sim.Terminal{Unknown: []string{"5550000"}, OnPage: func(id, text string) {
		if got.add(id, text); len(got.all()) == 4 {
			doomed.kill()
		}
	}}
	line := plugIn(t, filepath.Join(filepath.Dir(config), "ttyUSB0"))
	go func() { _ = term.ServeLine(line) }()
	doomed.wait()

	s = serve(t, config)
	s.hears(refused, "failure 403")
	testenv.Equal(t, "pages", got.all(), append(want[:4:4], want[3:]...))
	s.await(`msg=sent message=4 .*possible duplicate`)
	s.terminate()
}
