package sim

import (
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const (
	tapLoggedOn = "110 1.8\r\x06\r\x1b[p\r"
	tapAccepted = "211 Page accepted\r\x06\r"
	tapExample  = "\x02123\rABC\r\x0317;\r" // from the specification
)

func converse(t *testing.T, conn net.Conn, send, want string) {
	t.Helper()
	_ = conn.SetDeadline(time.Now().Add(5 * time.Second))
	_, _ = io.WriteString(conn, send)
	got := make([]byte, len(want))
	if _, err := io.ReadFull(conn, got); err != nil || string(got) != want {
		t.Fatalf("sent %q, got %q, %v; want %q", send, got, err, want)
	}
}

func TestTerminalOnALine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pages []string
		terminal := &Terminal{Password: "pw", Unknown: []string{"1"}, OnPage: func(id, text string) {
			pages = append(pages, id+":"+text)
		}}
		conn, line := net.Pipe()
		defer conn.Close()
		go func() { _ = terminal.ServeLine(line) }()

		converse(t, conn, "\x8d", "ID=\r")
		converse(t, conn, "\x1bPG1\r", "509 Wrong password\r\x1b\x04\r")
		converse(t, conn, tapExample, "ID=\r")
		converse(t, conn, "\x1bPG1pw\r", tapLoggedOn)
		converse(t, conn, tapExample, tapAccepted)
		converse(t, conn, "\x02123\rABC\r\x0317B\r", "514 Wrong checksum\r\x15\r")
		converse(t, conn, "\x021\r\r\x03050\r", "511 No such subscriber\r\x1e\r")
		converse(t, conn, "\x02123\rA\x1aJB\r\x0319<\r", tapAccepted)
		converse(t, conn, "\x02123\r\x170;<\r", "211 Block accepted\r\x06\r")
		converse(t, conn, "\x02ABC\r\x030=8\r", tapAccepted)
		converse(t, conn, "\x02123\rcut off\x04\r", "115 Goodbye\r\x1b\x04\r")

		converse(t, conn, "\x1bPG1pw\r", tapLoggedOn)
		terminal.SwitchOff()
		_, _ = io.WriteString(conn, tapExample)
		synctest.Wait()
		terminal.SwitchOn()
		converse(t, conn, tapExample, "ID=\r")

		if want := []string{"123:ABC", "123:A\nB", "123:ABC"}; !slices.Equal(pages, want) {
			t.Errorf("pages are %q, want %q", pages, want)
		}
	})
}

func TestTerminalOnAListener(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var terminal Terminal
	served := make(chan error)
	go func() { served <- terminal.Serve(t.Context(), listener) }()
	dial := func() net.Conn {
		conn, err := net.Dial("tcp", listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		return conn
	}

	before := dial()
	converse(t, before, "\r", "ID=\r")
	terminal.SwitchOff()
	for _, conn := range []net.Conn{before, dial()} {
		_ = conn.SetDeadline(time.Now().Add(5 * time.Second))
		if _, err := conn.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
			t.Errorf("switched off, a read gave %v", err)
		}
	}
	terminal.SwitchOn()
	converse(t, dial(), "\r", "ID=\r")

	listener.Close()
	if err := <-served; err != nil {
		t.Error(err)
	}
}

func FuzzTerminal(f *testing.F) {
	f.Add("\r\x1bPG1\r" + tapExample + "\x04\r")
	f.Fuzz(func(t *testing.T, input string) {
		var replies strings.Builder
		pages := 0
		terminal := &Terminal{OnPage: func(string, string) { pages++ }}
		err := terminal.ServeLine(struct {
			io.Reader
			io.Writer
		}{strings.NewReader(input), &replies})
		if acknowledged := strings.Count(replies.String(), tapAccepted); err != nil || acknowledged != pages {
			t.Errorf("%d pages, %d acknowledged, %v", pages, acknowledged, err)
		}
	})
}
