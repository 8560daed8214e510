package tap_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/creack/pty"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/tap"
)

func TestPortThatComesAndGoes(t *testing.T) {
	port := filepath.Join(t.TempDir(), "ttyUSB0")
	link, err := tap.NewLink(tap.LinkConfig{Port: port, Password: "sesame"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	page := &bridge.Outbound{Address: "5551001", Body: bridge.Body{Text: "Longer than one burst of bytes"}}
	pages := make(chan string, 1)
	terminal := &sim.Terminal{Password: "sesame", OnPage: func(id, text string) { pages <- id + " " + text }}

	for range 2 {
		_, err := link.Send(t.Context(), page)
		if failure, ok := errors.AsType[*bridge.Error](err); !ok || failure.Class != bridge.LinkDown {
			t.Fatalf("with no port, Send gave %v", err)
		}
		if err := link.Check(t.Context()); !errors.Is(err, os.ErrNotExist) {
			t.Fatalf("with no port, Check gave %v", err)
		}

		master, slave, err := pty.Open()
		if err != nil {
			testenv.Missing(t, "no pseudo-terminals: %v", err)
		}
		if err := os.Symlink(slave.Name(), port); err != nil {
			t.Fatal(err)
		}
		go func() { _ = terminal.ServeLine(master) }()
		if err := link.Check(t.Context()); err != nil {
			t.Fatal(err)
		}
		if _, err := link.Send(t.Context(), page); err != nil {
			t.Fatal(err)
		}
		if got, want := <-pages, page.Address+" "+page.Body.Text; got != want {
			t.Errorf("the terminal got %q, want %q", got, want)
		}
		if err := errors.Join(os.Remove(port), slave.Close(), master.Close()); err != nil {
			t.Fatal(err)
		}
	}
}
