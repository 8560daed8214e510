package tap

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/BurntSushi/toml"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

// TestDialogs plays the files that testdata/tap/README.md describes.
func TestDialogs(t *testing.T) { eachDialog(t, "../testdata/tap/", play) }

// eachDialog plays each file in a folder's folders, on a fake clock.
func eachDialog(t *testing.T, folder string, play func(t *testing.T, path string, lines []string)) {
	paths, err := filepath.Glob(folder + "*/*.dialog")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no dialogs: %v", err)
	}
	for _, path := range paths {
		script, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		t.Run(strings.TrimPrefix(filepath.ToSlash(path), folder), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { play(t, path, strings.Split(string(script), "\n")) })
		})
	}
}

// longEnough bounds each step on the fake clock.
const longEnough = 10 * time.Minute

// A stage is the world around the link in one dialog.
type stage struct {
	bridge.Reporter // for the methods that a TAP link never calls

	link    *Link
	ctx     context.Context
	stop    context.CancelFunc
	working sync.WaitGroup
	started sync.Once

	unplugged, hasDTR atomic.Bool
	calls             chan *farEnd
	far               *farEnd

	withdraw  context.CancelFunc
	results   chan string
	deferrals int      // temporary results in a row
	private   []string // what must never be logged

	mu    sync.Mutex
	state string
	log   strings.Builder
}

// farEnd reads ahead, as a serial driver does, so that writes do not block.
type farEnd struct {
	net.Conn
	heard chan byte
}

type lineWithDTR struct{ net.Conn }

func (l lineWithDTR) SetDTR(on bool) error {
	_, err := io.WriteString(l, map[bool]string{true: "(DTR on)", false: "(DTR off)"}[on])
	return err
}

func play(t *testing.T, path string, lines []string) {
	s := newStage(t, lines)
	defer s.working.Wait()
	defer s.stop()
	takes := time.Duration(-1)
	for n, text := range lines {
		verb, argument, _ := strings.Cut(strings.TrimSuffix(text, "\r"), " ")
		start := time.Now()
		var err error
		switch verb {
		case "", "#", "set":
			continue
		case "after":
			takes, err = time.ParseDuration(argument)
		default:
			err = s.step(verb, argument)
			if err == nil && takes >= 0 && time.Since(start) != takes {
				err = fmt.Errorf("took %v, want %v", time.Since(start), takes)
			}
			takes = -1
		}
		if err != nil {
			t.Fatalf("%s:%d: %s: %v", path, n+1, text, err)
		}
		synctest.Wait()
	}
	for _, private := range s.private {
		if private != "" && strings.Contains(s.logged(), private) {
			t.Errorf("%q got out:\n%s", private, s.logged())
		}
	}
}

func applySettings[Config LinkConfig | InputConfig](t *testing.T, lines []string, config *Config) {
	for _, text := range lines {
		if setting, ok := strings.CutPrefix(text, "set "); ok {
			if meta, err := toml.Decode(setting, config); err != nil || len(meta.Undecoded()) > 0 {
				t.Fatalf("bad setting %s: %v", setting, err)
			}
		}
	}
}

func newStage(t *testing.T, lines []string) *stage {
	config := LinkConfig{Address: "terminal.invalid:1"}
	applySettings(t, lines, &config)
	s := &stage{calls: make(chan *farEnd, 100), results: make(chan string, 1), private: []string{string(config.Password)}}
	s.ctx, s.stop = context.WithCancel(t.Context())
	var err error
	if s.link, err = NewLink(config, slog.New(slog.NewTextHandler(s, nil))); err != nil {
		t.Fatal(err)
	}
	s.link.route.(*circuit).open = s.open
	return s
}

func (s *stage) open(context.Context) (io.ReadWriteCloser, error) {
	if s.unplugged.Load() {
		return nil, errors.New("unplugged")
	}
	near, conn := net.Pipe()
	far := &farEnd{Conn: conn, heard: make(chan byte, 1<<12)}
	go func() {
		defer close(far.heard)
		for b := make([]byte, 1); ; far.heard <- b[0] {
			if _, err := conn.Read(b); err != nil {
				return
			}
		}
	}()
	s.calls <- far
	if s.hasDTR.Load() {
		return lineWithDTR{near}, nil
	}
	return near, nil
}

func (s *stage) step(verb, argument string) (err error) {
	switch verb {
	case "run":
		s.started.Do(func() { s.working.Go(func() { s.link.Run(s.ctx, s) }) })
	case "stop":
		s.stop()
	case "page":
		id, text, _ := strings.Cut(unnotate(argument), " ")
		s.page(id, text)
		synctest.Wait() // so that the page, and not Run, places the first call
		return s.step("run", "")
	case "withdraw":
		s.withdraw()
	case "result":
		got, _ := receive(s.results)
		if s.deferrals++; !strings.HasPrefix(got, "temporary") {
			s.deferrals = 0
		}
		return match(got, argument)
	case "call":
		if s.far, _ = receive(s.calls); s.far == nil {
			return errors.New("no call came")
		}
	case "closed":
		if b, err := receive(s.far.heard); !errors.Is(err, io.EOF) {
			return errors.Join(fmt.Errorf("got %q", b), err)
		}
	case "expect":
		return s.expect(unnotate(argument))
	case "send":
		_, err = io.WriteString(s.far, unnotate(argument))
	case "logon":
		return errors.Join(s.expect("\r"), s.step("send", "ID=<CR>"), s.expect("\x1bPG1\r"),
			s.step("send", "110 1.8<CR><ACK><CR><ESC>[p<CR>"))
	case "hangup":
		return s.far.Close()
	case "unplug", "plug":
		s.unplugged.Store(verb == "unplug")
	case "wire":
		s.hasDTR.Store(argument == "dtr")
	case "quiet":
		return s.quiet(argument)
	case "state":
		s.mu.Lock()
		defer s.mu.Unlock()
		return match(s.state, argument)
	case "log":
		if !strings.Contains(s.logged(), argument) {
			return fmt.Errorf("the log is:\n%s", s.logged())
		}
	default:
		return errors.New("no such step")
	}
	return err
}

func (s *stage) page(id, text string) {
	ctx, withdraw := context.WithCancel(s.ctx)
	s.withdraw, s.private = withdraw, append(s.private, text)
	page := &bridge.Outbound{ID: 7, Address: id, Body: bridge.Body{Text: text}, Deferrals: s.deferrals}
	s.working.Go(func() {
		result, err := s.link.Send(ctx, page)
		outcome := strings.TrimSpace("sent " + result.Note)
		if failure, ok := errors.AsType[*bridge.Error](err); ok {
			class := map[bridge.Class]string{
				bridge.Temporary: "temporary", bridge.Permanent: "permanent", bridge.LinkDown: "down", bridge.Unknown: "unknown",
			}[failure.Class]
			outcome = fmt.Sprintf("%s [%s] %v", class, failure.Cause, err)
		} else if err != nil {
			outcome = "unclassified " + err.Error()
		}
		fmt.Fprintln(s, outcome)
		s.results <- outcome
	})
}

func (s *stage) expect(want string) error {
	var got []byte
	for len(got) < len(want) {
		b, err := receive(s.far.heard)
		if err != nil {
			return fmt.Errorf("got %s, then %w", wire.Notation(got), err)
		}
		got = append(got, b)
	}
	if string(got) != want {
		return fmt.Errorf("got %s", wire.Notation(got))
	}
	return nil
}

func (s *stage) quiet(length string) error {
	d, err := time.ParseDuration(length)
	time.Sleep(d)
	synctest.Wait()
	if len(s.calls) > 0 || len(s.results) > 0 || s.far != nil && len(s.far.heard) > 0 {
		return errors.New("the link did not keep quiet")
	}
	return err
}

func (s *stage) SetState(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.state = "up"; err != nil {
		s.state = "down " + err.Error()
	}
}

func (s *stage) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.Write(p)
}

func (s *stage) logged() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.String()
}

// match wants the first word the same, and the others there in order. A page
// that is just "sent" must have no note.
func match(got, want string) error {
	words := strings.Fields(want)
	rest, ok := strings.CutPrefix(got, words[0])
	for _, word := range words[1:] {
		var found bool
		_, rest, found = strings.Cut(rest, word)
		ok = ok && found
	}
	if !ok || want == "sent" && got != want {
		return fmt.Errorf("got %q", got)
	}
	return nil
}

func receive[T any](from <-chan T) (value T, err error) {
	select {
	case value, open := <-from:
		if !open {
			return value, io.EOF
		}
		return value, nil
	case <-time.After(longEnough):
		return value, os.ErrDeadlineExceeded
	}
}

// unnotate undoes wire.Notation.
func unnotate(text string) string {
	var pairs []string
	for b := range 256 {
		raw := []byte{byte(b)}
		if name := wire.Notation(raw); len(name) > 1 {
			pairs = append(pairs, name, string(raw))
		}
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

func (s *stage) Receipt(_ context.Context, receipt bridge.Receipt) error {
	_, err := fmt.Fprintf(s, "receipt %s: %s\n", receipt.State, receipt.Text)
	return err
}
