package snpp

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/BurntSushi/toml"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// Replies that are none.
const hangUp, silence = "(hang up)", "(silence)"

// A scriptedServer answers each command as its script says, or else agrees.
type scriptedServer struct {
	script map[string]string
	off    atomic.Bool
	calls  sync.WaitGroup
	heard  []string
}

func (s *scriptedServer) link(t *testing.T, config LinkConfig) *Link {
	config.Address, config.Window = "127.0.0.1:444", 1
	link, err := NewLink(config, nil)
	testenv.NoError(t, err)
	link.dial = func(context.Context, string, string) (net.Conn, error) {
		if s.off.Load() {
			return nil, errors.New("no route")
		}
		near, far := net.Pipe()
		s.calls.Go(func() { s.answer(far) })
		return near, nil
	}
	return link
}

func (s *scriptedServer) answer(conn net.Conn) {
	defer conn.Close()
	usual := map[string]string{"": "220 Ready", "DATA": "354 Go on", "QUIT": "221 Bye"}
	lines := bufio.NewScanner(conn)
	for command := ""; ; {
		verb, _ := cutWord(command)
		answer := "250 OK"
		for _, given := range []string{usual[verb], s.script[verb], s.script[command]} {
			if given != "" {
				answer = given
			}
		}
		if answer == hangUp {
			return
		} else if answer != silence {
			_, _ = io.WriteString(conn, answer+"\r\n")
		}
		for inText := strings.HasPrefix(answer, "354"); ; {
			if !lines.Scan() {
				return
			}
			if command, s.heard = lines.Text(), append(s.heard, lines.Text()); !inText || command == "." {
				break
			}
		}
	}
}

func outcome(result bridge.Result, err error) string {
	failure, failed := errors.AsType[*bridge.Error](err)
	if !failed {
		return "sent " + result.Note
	}
	class := map[bridge.Class]string{bridge.Temporary: "temporary", bridge.Permanent: "permanent", bridge.LinkDown: "down", bridge.Unknown: "unknown"}
	return fmt.Sprintf("%s [%s] %v", class[failure.Class], failure.Cause, failure)
}

func TestWhatTheLinkSays(t *testing.T) {
	urgent := &bridge.Message{Priority: bridge.High, RelayCode: "4711"}
	for name, c := range map[string]struct {
		config  LinkConfig
		script  map[string]string
		message *bridge.Message
		text    string
		want    string
	}{
		"one line": {text: "Bed 4", want: "PAGE 5551001|MESS Bed 4|SEND|QUIT|sent "},
		"level 2": {
			config: LinkConfig{User: "lab", Password: "sesame"}, message: urgent, text: "Give\n.5 mg\n.\nSEND\n",
			want: "LOGI lab sesame|LEVE 0|PAGE 5551001 4711|DATA|Give|..5 mg|..|SEND|.|SEND|QUIT|sent ",
		},
		"level 1": {config: LinkConfig{Level: 1}, message: urgent, text: "Bed 4", want: "PAGE 5551001|MESS Bed 4|SEND|QUIT|sent "},
		"a server of level 1": {
			script: map[string]string{"LEVE": "500 What?", "DATA": "500 What?"}, message: &bridge.Message{Priority: bridge.High}, text: "Bed 4\nSEND",
			want: "LEVE 0|PAGE 5551001|DATA|MESS Bed 4 SEND|SEND|QUIT|sent the SNPP server does not offer priority",
		},
		"a PIN with a command in it": {message: &bridge.Message{RelayCode: "1\r\nPAGE 2"}, text: "Bed 4", want: "PAGE 5551001|MESS Bed 4|SEND|QUIT|sent "},
		"a text with a command in it": {
			text: "Bed 4\rPAGE 2", want: "permanent [unsupported] the text has a character that this pager cannot show",
		},
		"letters for a numeric pager": {
			config: LinkConfig{Numeric: bridge.Patterns{"555*"}}, text: "Bed 4", want: "permanent [unsupported] the text has a character that this pager cannot show",
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			server := &scriptedServer{script: c.script}
			got := outcome(server.link(t, c.config).Send(t.Context(), &bridge.Outbound{Address: "5551001", Message: c.message, Body: bridge.Body{Text: c.text}}))
			server.calls.Wait()
			testenv.Equal(t, name, strings.Join(append(server.heard, got), "|"), c.want)
		})
	}
}

func TestWhatEachReplyMeans(t *testing.T) {
	for _, c := range []struct{ step, reply, want string }{
		{"", "220-Welcome\r\nto the carrier\r\n220 Ready", "sent "},
		{"", "421 Too busy", "down [] the SNPP server turned the bridge away: the greeting got 421"},
		{"", "HTTP/1.1 400 Bad Request", "down [] the SNPP server cannot be reached: the greeting: the answer is not SNPP"},
		{"", silence, "down []"},
		{"LOGI", "550 sesame is wrong", "down [] the SNPP server turned the bridge away: LOGI got 550"},
		{"PAGE", "550 Unknown", "permanent [unknown recipient]"},
		{"PAGE", "554 Database is down", "temporary"},
		{"PAGE", "530 Log in first", "down [rejected]"},
		{"MESS", "550 Bed 4 is no message", "permanent [rejected]"},
		{"MESS", hangUp, "down [rejected]"},
		{"MESS", "250 OK\r\n250 OK", "down [rejected] the SNPP server did not take the page: SEND: the server gave a reply that no command"},
		{"SEND", "218 Please wait\r\n250\r\n", "sent "},
		{"SEND", "250-Bed 4\r\n554 in the middle\r\n250 Sent", "sent "},
		{"SEND", "214 Help\r\n554 Failed", "temporary"},
		{"SEND", "550 No", "permanent [rejected]"},
		{"SEND", "421 Closing", "down [rejected]"},
		{"SEND", "221 Bye", "unknown"},
		{"SEND", "2500 pages sent", "unknown"},
		{"SEND", "250 " + strings.Repeat("x", maxReplyLine), "unknown"},
		{"SEND", strings.Repeat("214 Help\r\n", maxReplyLines) + "250 OK", "unknown"},
		{"SEND", hangUp, "unknown"},
		{"SEND", silence, "unknown"},
		{"QUIT", silence, "sent "},
	} {
		synctest.Test(t, func(t *testing.T) {
			link := (&scriptedServer{script: map[string]string{c.step: c.reply}}).link(t, LinkConfig{User: "lab", Password: "sesame"})
			got := outcome(link.Send(t.Context(), &bridge.Outbound{Address: "5551001", Body: bridge.Body{Text: "Bed 4"}}))
			if !strings.HasPrefix(got, c.want) || strings.Contains(got, "Bed 4") || strings.Contains(got, "sesame") {
				t.Errorf("%s answered by %.40q: got %q, want %q", c.step, c.reply, got, c.want)
			}
		})
	}
}

func TestAWithdrawnPageEndsItsCallAtOnce(t *testing.T) {
	for step, want := range map[string]string{"": "temporary", "MESS": "temporary", "SEND": "unknown"} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			start, link := time.Now(), (&scriptedServer{script: map[string]string{step: silence}}).link(t, LinkConfig{})
			testenv.Contains(t, outcome(link.Send(ctx, &bridge.Outbound{Address: "1", Body: bridge.Body{Text: "Bed 4"}})), want)
			testenv.Equal(t, "time", time.Since(start), time.Second)
		})
	}
}

func TestAnOutageAndAPageThatTheServerChokesOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := &scriptedServer{script: map[string]string{"MESS poison": hangUp}}
		server.off.Store(true)
		rig := bridgetest.Start(t, bridge.Config{
			Links:  []bridge.LinkConfig{{Name: "carrier", Link: server.link(t, LinkConfig{})}},
			Routes: []bridge.Route{{Match: "*", Links: []string{"carrier"}}},
		})
		state := func() bridge.LinkState {
			time.Sleep(10 * time.Second)
			links, err := rig.Links(t.Context())
			testenv.NoError(t, err)
			return links[0].State
		}
		testenv.Equal(t, "at the start", state(), bridge.Down)
		server.off.Store(false)
		testenv.Equal(t, "with no page to prove it", state(), bridge.Up)
		poison, next := rig.Page("1", "poison"), rig.Page("2", "Bed 4")
		testenv.Equal(t, "after both pages", state(), bridge.Up)
		testenv.Equal(t, "pages", []bridge.State{rig.Get(poison).State(), rig.Get(next).State()}, []bridge.State{bridge.Failed, bridge.Sent})
	})
}

func TestTheLinksMistakesNameTheirKey(t *testing.T) {
	const login = "user = 'lab'\npassword = 'sesame'\n"
	for settings, want := range map[string]string{
		"address = 'carrier'":                       "address",
		"ca_file = 'ca.pem'":                        "ca_file",
		login:                                       "tls",
		login + "tls = true\nlevel = 1":             "user",
		"user = 'a b'":                              "user",
		"tls = true\npassword = 'sesame'":           "user",
		"tls = true\nuser = 'a'\npassword = 'a\tb'": "password",
		"level = 3":                                 "level",
		"window = 65":                               "window",
		login + "tls = false":                       "warning of tls",
		login + "tls = true":                        "",
	} {
		config := LinkConfig{Address: "carrier.invalid:444"}
		_, err := toml.Decode(settings, &config)
		testenv.NoError(t, err)
		var got string
		for _, problem := range config.Validate() {
			got += problem.Key
		}
		if warnings := config.Warnings(); got == "" && len(warnings) > 0 {
			got = "warning of " + warnings[0].Key
		}
		testenv.Equal(t, settings, got, want)
	}
	link, err := NewLink(LinkConfig{Address: "carrier.invalid:444"}, nil)
	testenv.NoError(t, err)
	testenv.Equal(t, "a PIN that would leave in clear", link.pin(&bridge.Outbound{Message: &bridge.Message{RelayCode: "4711"}}), "")
}

func FuzzReadReply(f *testing.F) {
	for _, seed := range []string{"250 OK\r\n", "220-a\r\nb\r\n220 c\r\n", "214 a\n218-b\n\n554\n", "25"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		source := bytes.NewReader(input)
		r := bufio.NewReaderSize(source, maxReplyLine)
		code, err := readReply(r)
		if err != nil {
			return
		}
		lines := bytes.Split(input[:len(input)-source.Len()-r.Buffered()-1], []byte("\n"))
		last, digits := lines[len(lines)-1], fmt.Appendf(nil, "%03d", code)
		if len(lines) > maxReplyLines || !bytes.HasPrefix(last, digits) || bytes.HasPrefix(last, append(digits, '-')) {
			t.Errorf("read %d from %q", code, lines)
		}
	})
}
