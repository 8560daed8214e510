package snpp_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/protocol/snpp"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func networks(prefix string) bridge.Networks {
	return bridge.Networks{bridge.Network(netip.MustParsePrefix(prefix))}
}

func numericPagers() *bridgetest.Link {
	return &bridgetest.Link{Can: bridge.Abilities{MaxLength: 20, Carries: func(r rune) bool { return strings.ContainsRune("0123456789 -", r) }}}
}

// A site is an input, open to loopback, on a real bridge.
type site struct {
	*bridgetest.Rig
	stop func()
	seen bridge.ID
}

func serve(tb testing.TB, config snpp.Config, listener net.Listener) *site {
	tb.Helper()
	rig := bridgetest.Start(tb, bridge.Config{
		Links:       []bridge.LinkConfig{{Name: "pager", Link: &bridgetest.Link{}}, {Name: "numeric", Link: numericPagers()}},
		Routes:      []bridge.Route{{Match: "555*", Links: []string{"pager"}}, {Match: "777*", Links: []string{"numeric"}}},
		Groups:      []bridge.Group{{Name: "team", Members: []string{"5551001", "7771001"}}},
		Accounts:    []bridge.Account{{Name: "lab", Password: "hunter2"}, {Name: "ward", Networks: networks("198.51.100.0/24")}},
		Subscribers: []bridge.Subscriber{{Name: "icu", AuthorizationCode: "0042", Devices: []bridge.Device{{Link: "pager", Address: "1"}}}},
	})
	config.Name, config.Allow = "snpp", networks("127.0.0.0/8")
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- snpp.NewInput(config, rig.Bridge, rig.Log).Serve(ctx, listener) }()
	s := &site{Rig: rig, stop: sync.OnceFunc(func() {
		cancel()
		testenv.NoError(tb, <-served)
	})}
	tb.Cleanup(s.stop)
	return s
}

// stored returns the next record that the test has not seen, or nil.
func (s *site) stored() *bridge.Record {
	record, err := s.Record(context.Background(), s.seen+1)
	if err != nil {
		return nil
	}
	s.seen++
	return record
}

// summary gives a record's recipient, priority, delay, account and text.
func summary(r *bridge.Record) string {
	if r == nil {
		return "nothing"
	}
	m := r.Message
	return fmt.Sprintf("%s %s %s %q %q", m.Recipient, m.Priority, max(0, m.NotBefore.Sub(r.Received)), m.Origin.Account, m.Body.Text)
}

type client struct {
	net.Conn
	t       *testing.T
	replies *bufio.Reader
}

func dial(t *testing.T, listener *testenv.Pipes, from string) *client {
	t.Helper()
	near := listener.Dial(from)
	t.Cleanup(func() { near.Close() })
	c := &client{near, t, bufio.NewReader(near)}
	c.expect("220")
	return c
}

func (c *client) send(line string) {
	c.t.Helper()
	_, err := io.WriteString(c, line+"\r\n")
	testenv.NoError(c.t, err)
}

// pour writes what the server may hang up in the middle of.
func (c *client) pour(text string) { _, _ = io.WriteString(c, text) }

func (c *client) expect(start string) {
	c.t.Helper()
	if got, err := c.replies.ReadString('\n'); !strings.HasPrefix(got, start) {
		c.t.Fatalf("got %q (%v), want %q", got, err, start)
	}
	if start[0] == '4' || start == "221" {
		_, err := c.replies.ReadByte()
		testenv.Equal(c.t, "after the farewell", fmt.Sprint(err), "EOF")
	}
}

func (c *client) ask(line, start string) {
	c.t.Helper()
	c.send(line)
	c.expect(start)
}

// In a dialog, > is a line to send, with Go's escapes, < the start of a reply,
// and = the summary of a stored page. Nothing else may be stored.
func TestDialogs(t *testing.T) {
	paths, err := filepath.Glob("../../../testdata/snpp/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatal("no files", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			content, err := os.ReadFile(path)
			testenv.NoError(t, err)
			synctest.Test(t, func(t *testing.T) { play(t, string(content)) })
		})
	}
}

func play(t *testing.T, dialog string) {
	listener, from := testenv.NewPipes(), "127.0.0.1"
	s := serve(t, snpp.Config{}, listener)
	connect := sync.OnceValue(func() *client { return dial(t, listener, from) })
	for line := range strings.Lines(dialog) {
		t.Log(strings.TrimSpace(line))
		switch kind, text, _ := strings.Cut(strings.TrimSpace(line), " "); kind {
		case "#":
		case "from":
			from = text
		case ">":
			text, err := strconv.Unquote(`"` + text + `"`)
			testenv.NoError(t, err)
			connect().send(text)
		case "<":
			connect().expect(text)
		case "=":
			testenv.Equal(t, "stored", summary(s.stored()), text)
		default:
			t.Fatal("no such kind of line")
		}
	}
	testenv.Equal(t, "also stored", summary(s.stored()), "nothing")
	if strings.Contains(s.Logged(), "hunter") {
		t.Error("a password was logged:", s.Logged())
	}
}

func TestSessions(t *testing.T) {
	for name, test := range map[string]func(*testing.T, *site, *client){
		"store trouble": func(_ *testing.T, s *site, c *client) {
			c.ask("PAGE 5551001", "250")
			c.ask("MESS one", "250")
			s.Crash()
			c.ask("SEND", "554")
			c.ask("SEND", "503")
		},
		"trusted, with responses": func(t *testing.T, s *site, c *client) {
			c.ask("PAGE icu", "250")
			c.ask("MESS one", "250")
			c.ask("SEND", "250")
			m := s.stored().Message
			testenv.Equal(t, "input", m.Origin.Input, "snpp")
			testenv.Equal(t, "way back", m.RedirectTo, bridge.Return{Via: bridge.ViaPage, Address: "5559999"})
		},
		"message size": func(_ *testing.T, _ *site, c *client) {
			full := strings.Repeat("x", 16<<10)
			c.ask("MESS x"+full, "550 A message has at most")
			c.ask("MESS "+full+"\n\nSEND\n"+full, "550 A message has at most")
			c.ask("SUBJ "+full, "550")
			c.ask("DATA", "354")
			c.ask(full+"\r\n\r\nx\r\n.", "550 A message has at most")
			c.ask("DATA", "354")
			c.ask(full+"\r\n.", "250")
		},
		"line size": func(_ *testing.T, _ *site, c *client) {
			go c.pour(strings.Repeat("x", 18<<10))
			c.expect("421 A line has at most")
		},
		"recipients": func(_ *testing.T, _ *site, c *client) {
			for i := range 100 {
				c.ask("PAGE nobody", "550")
				c.ask(fmt.Sprint("PAGE 555", i), "250")
			}
			c.ask("PAGE 555100", "552")
		},
		"errors": func(_ *testing.T, _ *site, c *client) {
			for range 19 {
				c.ask("LOGI lab guess", "550")
			}
			c.ask("WHAT", "421 Too many errors")
		},
		"bare line feeds": func(t *testing.T, s *site, c *client) {
			c.ask("PAGE 5551001\nDATA\none\n.\nSEND\n", "250")
			for _, code := range []string{"354", "250", "250"} {
				c.expect(code)
			}
			testenv.Equal(t, "text", s.stored().Message.Body.Text, "one")
		},
		"idle": func(t *testing.T, _ *site, c *client) {
			start := time.Now()
			c.expect("421 Timed out")
			testenv.Equal(t, "wait", time.Since(start), 5*time.Minute)
		},
		"shutdown": func(_ *testing.T, s *site, c *client) {
			go s.stop()
			c.expect("421 Shutting down")
		},
		"shutdown with a deaf client": func(t *testing.T, s *site, c *client) {
			c.send("HELP")
			start := time.Now()
			s.stop()
			testenv.Equal(t, "wait", time.Since(start), 2*time.Second)
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				listener := testenv.NewPipes()
				s := serve(t, snpp.Config{Trusted: true, ResponsesTo: "pageto:5559999"}, listener)
				test(t, s, dial(t, listener, "127.0.0.1"))
			})
		})
	}
}

// Whatever comes in, each reply is one line, and a stranger stores nothing.
func FuzzSession(f *testing.F) {
	f.Add("LOGI a b\nLEVE 3\nHOLD 0001010130 -6\nPAGE 5551001 1\nDATA\n..\xe9\n.\nSEND\n", true)
	f.Add("CALL a\nb\r\nPAGE 7771\r\nMESS 1\n2\r\nSEND\r\n", true)
	f.Add("SITE HELP NOTIFY\r\nPAGE a\rb\r\nPAGE 5551\r\nMESS x\r\nSEND\r\n", false)
	listener := testenv.NewPipes()
	s := serve(f, snpp.Config{}, listener)
	f.Fuzz(func(t *testing.T, input string, allowed bool) {
		c := dial(t, listener, map[bool]string{true: "127.0.0.1", false: "192.0.2.1"}[allowed])
		go c.pour(input + "\r\n.\r\nQUIT\r\n")
		replies, err := io.ReadAll(c.replies)
		testenv.NoError(t, err)
		for line := range strings.Lines(string(replies)) {
			if _, err := strconv.Atoi(line[:3]); err != nil || strings.Index(line, "\r") != len(line)-2 {
				t.Fatalf("%q is no reply", line)
			}
		}
		for record := s.stored(); record != nil; record = s.stored() {
			if !allowed && record.Message.Origin.Account == "" {
				t.Fatal("a stranger stored", summary(record))
			}
		}
	})
}
