package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// binary is the program under test, built once by TestMain.
var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "pagerbridge-e2e-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "pagerbridge.exe") // Windows needs the suffix, and the others ignore it
	if out, err := exec.Command("go", "build", "-o", binary, "../../../cmd/pagerbridge").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, out))
	}
	m.Run()
}

// A buffer collects output while a test reads it.
type buffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (b *buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.Write(p)
}

func (b *buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.b.String()
}

// A process is a program that a test started, and that ends with the test.
type process struct {
	t      testing.TB
	cmd    *exec.Cmd
	output buffer
	exited chan struct{}
}

func start(t testing.TB, program string, args ...string) *process {
	t.Helper()
	p := &process{t: t, cmd: exec.Command(program, args...), exited: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = &p.output, &p.output
	testenv.NoError(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // ProcessState has the status
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.kill()
		if output := p.output.String(); t.Failed() {
			t.Logf("%s %v:\n%s", filepath.Base(program), args, output[max(0, len(output)-4000):])
		}
	})
	return p
}

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// await waits for the output to match, and returns the match's last group.
func (p *process) await(pattern string) string {
	p.t.Helper()
	expression := regexp.MustCompile(pattern)
	testenv.Eventually(p.t, pattern, func() bool { return !p.running() || expression.MatchString(p.output.String()) })
	match := expression.FindStringSubmatch(p.output.String())
	if match == nil {
		p.t.Fatalf("it ended without printing %s", pattern)
	}
	return match[len(match)-1]
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended already
	<-p.exited
}

func (p *process) wait() (status int) {
	p.t.Helper()
	testenv.Eventually(p.t, "the process to end", func() bool { return !p.running() })
	return p.cmd.ProcessState.ExitCode()
}

// terminate asks the process to stop, and checks that it does so cleanly.
func (p *process) terminate() {
	p.t.Helper()
	testenv.NoError(p.t, p.cmd.Process.Signal(syscall.SIGTERM))
	testenv.Equal(p.t, "exit status", p.wait(), 0)
}

// command runs the binary to its end, and checks its exit status.
func command(t testing.TB, status int, args ...string) string {
	t.Helper()
	p := start(t, binary, args...)
	testenv.Equal(t, "exit status of "+strings.Join(args, " "), p.wait(), status)
	return p.output.String()
}

// webInput is the WCTP input that most tests use.
const webInput = `
[input.web]
type = "wctp"
listen = "127.0.0.1:0"
allow = ["127.0.0.1"]
`

// writeConfig puts a configuration in a folder of its own.
func writeConfig(t testing.TB, format string, args ...any) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "pagerbridge.toml")
	testenv.NoError(t, os.WriteFile(path, fmt.Appendf(nil, format, args...), 0o600))
	return path
}

// A server is `pagerbridge serve`.
type server struct {
	*process
	config string
}

func serve(t testing.TB, config string) *server {
	t.Helper()
	s := &server{process: start(t, binary, "serve", "--config", config), config: config}
	s.await("msg=ready")
	return s
}

func (s *server) address(input string) string {
	s.t.Helper()
	return s.await(`msg=listening input=` + input + ` .*address=(\S+)`)
}

func (s *server) url() string { return "http://" + s.address("web") + "/wctp" }

func (s *server) client() *wctp.Client { return &wctp.Client{URL: s.url(), Version: wctp.V13} }

// page sends a text that must be accepted, and returns the query that follows it.
func (s *server) page(recipient, text string) *wctp.ClientQuery {
	s.t.Helper()
	return s.submit(&wctp.SubmitClientMessage{To: wctp.Recipient{ID: recipient}, Payload: wctp.Payload{Text: text}})
}

func (s *server) submit(page *wctp.SubmitClientMessage) *wctp.ClientQuery {
	s.t.Helper()
	page.From.ID = "test"
	tracking, err := s.client().Submit(s.t.Context(), page)
	if refusal, ok := errors.AsType[*wctp.Failure](err); ok {
		s.t.Fatalf("refused: %+v", *refusal)
	}
	testenv.NoError(s.t, err)
	return &wctp.ClientQuery{SenderID: "test", RecipientID: page.To.ID, TrackingNumber: tracking}
}

// hears waits for a page's responses, and checks them.
func (s *server) hears(query *wctp.ClientQuery, want ...string) {
	s.t.Helper()
	client := s.client()
	var got []string
	testenv.Eventually(s.t, fmt.Sprint(want), func() bool {
		answer, err := client.Query(s.t.Context(), query)
		testenv.NoError(s.t, err)
		got = nil
		for _, op := range answer.Messages {
			got = append(got, gist(op))
		}
		return len(got) >= len(want)
	})
	testenv.Equal(s.t, "responses", got, want)
}

func gist(op wctp.Operation) string {
	switch op := op.(type) {
	case *wctp.StatusInfo:
		if op.Failure != nil {
			return fmt.Sprint("failure ", int(op.Failure.Code))
		}
		return string(op.Notification)
	case *wctp.MessageReply:
		return "reply " + op.Payload.Text
	case *wctp.SubmitRequest:
		return "page " + op.Payload.Text
	}
	return string(op.Kind())
}

// An inbox collects what a simulated device gets, each as "address: text".
type inbox struct {
	mu    sync.Mutex
	items []string
}

func (in *inbox) add(address, text string) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.items = append(in.items, address+": "+text)
}

func (in *inbox) all() []string {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.Clone(in.items)
}

// await waits for an item that holds all the pieces, and returns it.
func (in *inbox) await(t *testing.T, pieces ...string) (found string) {
	t.Helper()
	defer func() {
		if t.Failed() {
			t.Logf("the inbox has %q", in.all())
		}
	}()
	testenv.Eventually(t, fmt.Sprintf("%q", pieces), func() bool {
		return slices.ContainsFunc(in.all(), func(item string) bool {
			found = item
			return !slices.ContainsFunc(pieces, func(piece string) bool { return !strings.Contains(item, piece) })
		})
	})
	return found
}

func listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	testenv.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

// A terminal is a simulated paging terminal behind a serial server.
type terminal struct {
	*sim.Terminal
	inbox
	address string
}

func newTerminal(t *testing.T) *terminal {
	listener := listen(t)
	term := &terminal{address: listener.Addr().String()}
	term.Terminal = &sim.Terminal{OnPage: term.add}
	go func() { _ = term.Serve(t.Context(), listener) }()
	return term
}

// link is the table for a link to the terminal, and a route to it for 555????.
func (term *terminal) link() string {
	return fmt.Sprintf("[link.terminal]\ntype = 'tap'\naddress = %q\n[[route]]\nmatch = '555????'\nlinks = ['terminal']\n", term.address)
}
