package limit

import (
	"io"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const (
	proxy      = "10.0.0.1"
	textHeader = "PROXY TCP4 192.0.2.7 10.0.0.9 4000 25\r\n"
	signature  = "\r\n\r\n\x00\r\nQUIT\n"
	// From 192.0.2.7:4000 to 10.0.0.9:25.
	addresses    = "\xc0\x00\x02\x07\x0a\x00\x00\x09\x0f\xa0\x00\x19"
	binaryHeader = signature + "\x21\x11\x00\x0c" + addresses
)

// A front is a listener behind the proxy, on which three connections may wait for a header.
type front struct {
	*testenv.Pipes
	listener net.Listener
	log      strings.Builder
	// heard gets each connection's address and all that it said.
	heard chan string
}

func behindProxy(t *testing.T, test func(*testing.T, *front)) {
	synctest.Test(t, func(t *testing.T) {
		f := &front{Pipes: testenv.NewPipes(), heard: make(chan string, 1)}
		f.listener = Behind(f.Pipes, Proxies{Listed: netip.MustParsePrefix(proxy + "/32").Contains, Unnamed: 3, Log: slog.New(slog.NewTextHandler(&f.log, nil))})
		defer f.listener.Close()
		go func() {
			for conn, err := f.listener.Accept(); err == nil; conn, err = f.listener.Accept() {
				if said, err := io.ReadAll(conn); err == nil {
					f.heard <- Peer(conn).String() + " " + string(said)
				}
			}
		}()
		test(t, f)
	})
}

// say connects, writes each piece and hangs up. It returns what the server heard.
func (f *front) say(from string, pieces ...string) string {
	conn := f.Dial(from)
	for _, piece := range pieces {
		_, _ = io.WriteString(conn, piece) // it may have been refused
	}
	conn.Close()
	synctest.Wait()
	if len(f.heard) == 0 {
		return ""
	}
	return <-f.heard
}

func TestWhoIsBehindAProxy(t *testing.T) {
	for name, c := range map[string]struct {
		from          string
		pieces        []string
		heard, logged string
	}{
		"version 1":                 {proxy, []string{textHeader + "he", "llo"}, "192.0.2.7 hello", ""},
		"version 1, byte by byte":   {proxy, strings.Split(textHeader+"hello", ""), "192.0.2.7 hello", ""},
		"version 1, IPv6":           {proxy, []string{"PROXY TCP6 2001:db8::7 ::1 4000 25\r\nhello"}, "2001:db8::7 hello", ""},
		"version 2":                 {proxy, []string{binaryHeader + "hello"}, "192.0.2.7 hello", ""},
		"version 2, byte by byte":   {proxy, strings.Split(binaryHeader+"hello", ""), "192.0.2.7 hello", ""},
		"version 2, with more":      {proxy, []string{signature + "\x21\x11\x01\x0f" + addresses + "\x04\x01\x00" + strings.Repeat("\x00", 256) + "hello"}, "192.0.2.7 hello", ""},
		"a second header is data":   {proxy, []string{binaryHeader + textHeader}, "192.0.2.7 " + textHeader, ""},
		"a health check":            {proxy, []string{signature + "\x20\x00\x00\x00GET"}, proxy + " GET", ""},
		"a health check, version 1": {proxy, []string{"PROXY UNKNOWN\r\nGET"}, proxy + " GET", ""},
		"a check of the port":       {proxy, nil, "", ""},
		"one with a header":         {proxy, []string{signature + "\x20\x00\x00\x00"}, "", ""},
		"one that names itself":     {proxy, []string{"PROXY TCP4 10.0.0.1 10.0.0.9 1024 25\r\n"}, "", ""},
		"no header":                 {proxy, []string{"POST / HTTP/1.1\r\n"}, "", "must start with a PROXY header"},
		"half a header":             {proxy, []string{textHeader[:20]}, "", "must start with a PROXY header"},
		"an endless header":         {proxy, []string{"PROXY " + strings.Repeat("1", 500)}, "", "must start with a PROXY header"},
		"a header for UDP":          {proxy, []string{signature + "\x21\x12\x00\x0c" + addresses}, "", "names no TCP sender"},
		"a direct sender":           {"10.0.0.2", []string{"hello ", textHeader}, "10.0.0.2 hello " + textHeader, ""},
		"an unlisted proxy":         {"10.0.0.2", []string{textHeader, "hello"}, "", "not in proxies"},
		"an unlisted one, binary":   {"10.0.0.2", []string{binaryHeader + "hello"}, "", "not in proxies"},
	} {
		t.Run(name, func(t *testing.T) {
			behindProxy(t, func(t *testing.T, f *front) {
				testenv.Equal(t, "heard", f.say(c.from, c.pieces...), c.heard)
				testenv.Contains(t, f.log.String(), c.logged)
				testenv.Equal(t, "something was logged", f.log.Len() > 0, c.logged != "")
			})
		})
	}
}

func TestSilentProxiesHoldUpNobody(t *testing.T) {
	behindProxy(t, func(t *testing.T, f *front) {
		began := time.Now()
		silent := []net.Conn{f.Dial(proxy), f.Dial(proxy), f.Dial(proxy)}
		testenv.Equal(t, "heard", f.say(proxy, textHeader+"hello"), "192.0.2.7 hello")
		testenv.Equal(t, "heard", f.say("10.0.0.2", "hello"), "10.0.0.2 hello")
		testenv.Equal(t, "time taken", time.Since(began), 0)
		testenv.Equal(t, "open", stillOpen(silent), []bool{false, true, true})

		// The time limit is for the header alone.
		testenv.NoError(t, second(io.WriteString(silent[2], textHeader)))
		time.Sleep(headerTime + time.Second)
		testenv.Equal(t, "open", stillOpen(silent), []bool{false, false, true})
		silent[2].Close()
		testenv.Equal(t, "heard", <-f.heard, "192.0.2.7 ")

		last := f.Dial(proxy)
		f.listener.Close()
		synctest.Wait()
		testenv.Equal(t, "open after Close", stillOpen([]net.Conn{last}), []bool{false})
	})
}

func second(_ int, err error) error { return err }

func FuzzProxyHeader(f *testing.F) {
	f.Add(textHeader + "hello")
	f.Add(binaryHeader + "hello")
	f.Fuzz(func(t *testing.T, sent string) {
		behindProxy(t, func(t *testing.T, f *front) {
			if address, said, accepted := strings.Cut(f.say(proxy, sent), " "); accepted {
				if _, err := netip.ParseAddr(address); err != nil || !strings.HasSuffix(sent[len(signature):], said) {
					t.Errorf("heard %q from %s", said, address)
				}
			}
		})
	})
}
