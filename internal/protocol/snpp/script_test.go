package snpp_test

import (
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/protocol/snpp"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func script(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile("../../../testdata/faults/paging/" + name)
	testenv.NoError(t, err)
	return string(content)
}

func TestScriptsThatWriteEverythingAtOnce(t *testing.T) {
	for name, c := range map[string]struct {
		pagers *bridgetest.Link
		want   string
	}{
		"mess-cut.snpp":       {&bridgetest.Link{}, "PROBLEM\nState: disk full"},
		"caller-numeric.snpp": {numericPagers(), "5550100"},
	} {
		synctest.Test(t, func(t *testing.T) {
			listener := testenv.NewPipes()
			s := serve(t, snpp.Config{}, listener)
			s.Reload(bridgetest.Directory(t, bridge.Config{
				Links:  []bridge.LinkConfig{{Name: "pager", Link: c.pagers}},
				Routes: []bridge.Route{{Match: "555*", Links: []string{"pager"}}},
			}))
			client := dial(t, listener, "127.0.0.1")
			go client.pour(script(t, name))
			replies, err := io.ReadAll(client.replies)
			testenv.NoError(t, err)
			testenv.Equal(t, name+": commands accepted", strings.Count(string(replies), "250 "), strings.Count(script(t, name), "\r\n")-1)
			testenv.Equal(t, name, s.stored().Message.Body.Text, c.want)
		})
	}
}

func TestSENDAfterABareLineFeedIsNoText(t *testing.T) {
	for text, want := range map[string]string{"Bed 4\n": "Bed 4", "Do not\nSEND\r\n": "Do not\nSEND"} {
		synctest.Test(t, func(t *testing.T) {
			listener := testenv.NewPipes()
			s := serve(t, snpp.Config{}, listener)
			client := dial(t, listener, "127.0.0.1")
			go client.pour("PAGE 5551001\r\nMESS " + text + "SEND\r\nQUIT\r\n")
			_, err := io.ReadAll(client.replies)
			testenv.NoError(t, err)
			testenv.Equal(t, "text", s.stored().Message.Body.Text, want)
		})
	}
}

// This needs a real socket, which our replies to a client that has gone will reset.
func TestAScriptThatWritesAndHangsUp(t *testing.T) {
	const pages = 20
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	testenv.NoError(t, err)
	s := serve(t, snpp.Config{}, listener)
	write := func(text string) {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", listener.Addr().String())
		testenv.NoError(t, err)
		defer conn.Close()
		_, err = io.WriteString(conn, text)
		testenv.NoError(t, err)
	}
	for range pages {
		write(script(t, "write-and-close.snpp"))
		var page *bridge.Record
		testenv.Eventually(t, "the page", func() bool { page = s.stored(); return page != nil })
		testenv.Equal(t, "page", summary(page), `5551001 normal 0s "" "Bed 4"`)
	}
	write("PAGE 5551001\r\nMESS Bed")
	testenv.Eventually(t, "the warning", func() bool { return strings.Contains(s.Logged(), "left a page without SEND") })
	testenv.Equal(t, "also stored", summary(s.stored()), "nothing")
}

func TestAClientThatMixesLineEndsIsAnsweredOnceItWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		listener := testenv.NewPipes()
		s := serve(t, snpp.Config{}, listener)
		c := dial(t, listener, "127.0.0.1")
		c.ask("PAGE 5551001", "250")
		c.pour("MESS Bed 4\n")
		time.Sleep(time.Second)
		c.pour("needs help\n")
		start := time.Now()
		c.expect("250")
		testenv.Equal(t, "wait", time.Since(start), 2*time.Second)
		c.ask("SEND", "250")
		testenv.Equal(t, "text", s.stored().Message.Body.Text, "Bed 4\nneeds help")
	})
}
