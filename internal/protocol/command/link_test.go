//go:build unix

package command

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const pageText = "Bed 4 $(date) {address} 39 °C"

func page() *bridge.Outbound {
	return &bridge.Outbound{Address: "+12025550123", Token: "1-0-0-abc", Body: bridge.Body{Text: pageText}, Message: &bridge.Message{Priority: bridge.High}}
}

// scripted returns a link that runs a script in a folder of its own, and its log.
func scripted(t *testing.T, script string, config LinkConfig) (*Link, *bytes.Buffer) {
	t.Helper()
	config.Dir = t.TempDir()
	testenv.NoError(t, os.WriteFile(filepath.Join(config.Dir, "deliver-page"), []byte("#!/bin/sh\n"+script+"\n"), 0o700))
	if config.Run == nil {
		config.Run = []string{"./deliver-page"}
	}
	var log bytes.Buffer
	link, err := NewLink(config, slog.New(slog.NewTextHandler(&log, nil)))
	testenv.NoError(t, err)
	return link, &log
}

func written(t *testing.T, link *Link) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(link.config.Dir, "out"))
	testenv.NoError(t, err)
	return string(data)
}

func classOf(t *testing.T, err error) bridge.Class {
	t.Helper()
	classified, ok := errors.AsType[*bridge.Error](err)
	if !ok {
		t.Fatalf("got %v, want a *bridge.Error", err)
	}
	return classified.Class
}

func TestArgumentsAndInput(t *testing.T) {
	link, _ := scripted(t, `{ printf '%s|' "$@"; cat; } >out`, LinkConfig{Run: []string{"deliver-page", "--to={address}", "{token} {priority}", "${HOME}"}})
	testenv.NoError(t, link.Check(t.Context()))
	_, err := link.Send(t.Context(), page())
	testenv.NoError(t, err)
	testenv.Equal(t, "what the program got", written(t, link), "--to=+12025550123|1-0-0-abc high|${HOME}|"+pageText+"\n")
}

func TestBytesNeedLeave(t *testing.T) {
	for binary, want := range map[bool]int{false: 0, true: maxData} {
		link, _ := scripted(t, "", LinkConfig{Binary: binary})
		abilities, err := link.Abilities("1")
		testenv.NoError(t, err)
		testenv.Equal(t, "MaxData", abilities.MaxData, want)
	}
	link, _ := scripted(t, "cat >out", LinkConfig{Binary: true})
	data := page()
	data.Body = bridge.Body{Data: []byte{0, 0xff, '\r'}}
	_, err := link.Send(t.Context(), data)
	testenv.NoError(t, err)
	testenv.Equal(t, "input", written(t, link), "\x00\xff\r")
}

func TestExits(t *testing.T) {
	for script, want := range map[string]bridge.Class{"exit 75": bridge.Temporary, "exit 1": bridge.Permanent, "kill -9 $$": bridge.Unknown} {
		link, log := scripted(t, "cat >&2; "+script, LinkConfig{})
		_, err := link.Send(t.Context(), page())
		testenv.Equal(t, script, classOf(t, err), want)
		if said := err.Error() + log.String(); strings.Contains(said, "Bed 4") {
			t.Errorf("the page leaked: %s", said)
		}
	}
}

func TestMissingProgramIsLinkDown(t *testing.T) {
	link, _ := scripted(t, "", LinkConfig{Run: []string{"./absent"}})
	_, err := link.Send(t.Context(), page())
	testenv.Equal(t, "Send", classOf(t, err), bridge.LinkDown)
	testenv.Equal(t, "Check", classOf(t, link.Check(t.Context())), bridge.LinkDown)
}

func TestTimeLimitIsUnknown(t *testing.T) {
	link, _ := scripted(t, "sleep 30", LinkConfig{Timeout: bridge.Duration(50 * time.Millisecond)})
	_, err := link.Send(t.Context(), page())
	testenv.Equal(t, "class", classOf(t, err), bridge.Unknown)
	testenv.Contains(t, err.Error(), "timeout of 50ms")
}

func TestStoppingKillsChildren(t *testing.T) {
	link, _ := scripted(t, "(sleep 10; echo survived) >fifo & wait", LinkConfig{})
	fifo := filepath.Join(link.config.Dir, "fifo")
	testenv.NoError(t, syscall.Mkfifo(fifo, 0o600))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	sent := make(chan error)
	go func() {
		_, err := link.Send(ctx, page())
		sent <- err
	}()
	child, err := os.Open(fifo) // returns once the child runs
	testenv.NoError(t, err)
	defer child.Close()
	cancel()
	testenv.Equal(t, "class", classOf(t, <-sent), bridge.Unknown)
	said, err := io.ReadAll(child)
	testenv.NoError(t, err)
	testenv.Equal(t, "the child's last words", string(said), "")
}

func TestTraceHidesTheOutput(t *testing.T) {
	link, log := scripted(t, "printf '%05000d' 0", LinkConfig{Trace: true})
	_, err := link.Send(t.Context(), page())
	testenv.NoError(t, err)
	testenv.Contains(t, log.String(), `ended="exit status 0" output_bytes=5000`+"\n")
}

func TestUnsafeAddressesAreRefused(t *testing.T) {
	link, _ := scripted(t, "", LinkConfig{})
	for _, address := range []string{"", "-v", "--to=1", "+x", "/v", "../a", "@file", "{token}", "1 2", "1;2", "1\n", strings.Repeat("1", maxAddress+1)} {
		unsafe := page()
		unsafe.Address = address
		_, err := link.Send(t.Context(), unsafe)
		testenv.Equal(t, address, classOf(t, err), bridge.Permanent)
	}
}

func TestValidate(t *testing.T) {
	for want, config := range map[string]LinkConfig{
		"run: names no program":                   {},
		"run: has {address} in the program":       {Run: []string{"call {address}"}},
		"run: has the unknown placeholder {text}": {Run: []string{"call", "{text}"}},
		"window: 65": {Run: []string{"call"}, Window: 65},
	} {
		problems := config.Validate()
		testenv.Equal(t, want, len(problems), 1)
		testenv.Contains(t, problems[0].String(), want)
	}
}
