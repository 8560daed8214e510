package tap_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/creack/pty"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/tap"
)

func TestInputOnAPortThatAppearsLate(t *testing.T) {
	t.Parallel()
	pagers := &bridgetest.Link{}
	rig := bridgetest.Start(t, bridge.Config{
		Links:  []bridge.LinkConfig{{Name: "pagers", Link: pagers}},
		Routes: []bridge.Route{{Match: "123", Links: []string{"pagers"}}},
	})
	port := filepath.Join(t.TempDir(), "ttyUSB0")
	input := tap.NewInput(tap.InputConfig{Name: "ward", Port: port}, rig.Bridge, nil)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	served := make(chan error, 1)
	go func() { served <- input.Serve(ctx, nil) }()
	testenv.Eventually(t, "the missing port to be a fault", func() bool { return errors.Is(input.Fault(), os.ErrNotExist) })

	master, slave, err := pty.Open()
	if err != nil {
		testenv.Missing(t, "no pseudo-terminals: %v", err)
	}
	testenv.NoError(t, os.Symlink(slave.Name(), port))
	testenv.Eventually(t, "the port to be open", func() bool { return input.Fault() == nil })
	_, err = master.Write(line.Even.Apply([]byte("\x02123\rABC\r\x0317;\r")))
	testenv.NoError(t, err)
	testenv.Eventually(t, "the page", func() bool { return len(pagers.Texts()) > 0 })
	testenv.Equal(t, "pages", pagers.Texts(), []string{"ABC"})
	want := line.Even.Apply([]byte("211 page accepted\r\x06\r"))
	got := make([]byte, len(want))
	_, err = io.ReadFull(master, got)
	testenv.NoError(t, err)
	testenv.Equal(t, "reply", got, want)

	testenv.NoError(t, errors.Join(os.Remove(port), slave.Close(), master.Close()))
	testenv.Eventually(t, "the lost port to be a fault", func() bool { return input.Fault() != nil })
	stop()
	testenv.NoError(t, <-served)
}
