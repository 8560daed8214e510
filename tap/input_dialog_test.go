package tap

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/tap/internal/wire"
)

const faults = "../testdata/faults/paging/"

// TestInputDialogs plays the files that testdata/tap/input/README.md describes.
func TestInputDialogs(t *testing.T) {
	eachDialog(t, "../testdata/tap/input/", playSender)
}

func playSender(t *testing.T, path string, lines []string) {
	config := InputConfig{Name: "ward"}
	applySettings(t, lines, &config)
	w := newWard(t, config)
	for n, text := range lines {
		verb, argument, _ := strings.Cut(strings.TrimSuffix(text, "\r"), " ")
		if err := w.step(verb, expand(argument)); err != nil {
			t.Fatalf("%s:%d: %s: %v", path, n+1, text, err)
		}
		synctest.Wait()
	}
	if _, err := w.rig.Record(t.Context(), w.stored+1); err == nil {
		t.Error("more was stored than the dialog says")
	}
	for _, private := range append(w.texts, string(config.Password)) {
		if private != "" && strings.Contains(w.rig.Logged(), private) {
			t.Errorf("%q got out:\n%s", private, w.rig.Logged())
		}
	}
}

// expand undoes the notation, in which {3*x} is xxx.
func expand(text string) string {
	return regexp.MustCompile(`\{\d+\*.\}`).ReplaceAllStringFunc(unnotate(text), func(run string) string {
		digits, letter, _ := strings.Cut(strings.Trim(run, "{}"), "*")
		count, _ := strconv.Atoi(digits)
		return strings.Repeat(letter, count)
	})
}

// A ward is an input on a real bridge, and the sender that a test plays.
type ward struct {
	input  *Input
	rig    *bridgetest.Rig
	pagers *bridgetest.Link
	stop   func() error

	listener  *testenv.Pipes
	dialled   chan net.Conn
	unplugged atomic.Bool

	conn   net.Conn
	parity line.Parity
	stored bridge.ID
	texts  []string
}

func networks(prefix string) bridge.Networks {
	return bridge.Networks{bridge.Network(netip.MustParsePrefix(prefix))}
}

func wardConfig(pagers *bridgetest.Link) bridge.Config {
	numeric := &bridgetest.Link{Can: bridge.Abilities{MaxLength: 5, Carries: func(r rune) bool { return r >= '0' && r <= '9' }}}
	return bridge.Config{
		Links: []bridge.LinkConfig{{Name: "pagers", Link: pagers}, {Name: "numeric", Link: numeric}},
		Routes: []bridge.Route{
			{Match: "1??", Links: []string{"pagers"}}, {Match: "555????", Links: []string{"pagers"}}, {Match: "2??", Links: []string{"numeric"}},
		},
		Subscribers: []bridge.Subscriber{
			{Name: "300", Devices: []bridge.Device{{Link: "pagers", Address: "300"}}, AuthorizationCode: "4321"},
		},
		Accounts: []bridge.Account{
			{Name: "slow", Networks: networks("198.51.100.1/32"), Rate: 0.1},
			{Name: "former", Networks: networks("198.51.100.2/32"), Disabled: true},
		},
	}
}

func newWard(t *testing.T, config InputConfig) *ward {
	w := &ward{pagers: &bridgetest.Link{}, dialled: make(chan net.Conn, 1)}
	w.rig = bridgetest.Start(t, wardConfig(w.pagers))
	var listener net.Listener
	if config.Address == "" {
		config.Listening, config.Allow = true, networks("192.0.2.0/24")
		w.listener = testenv.NewPipes()
		listener = w.listener
	}
	w.input = NewInput(config, w.rig.Bridge, w.rig.Log)
	w.input.keeper.Open = func(context.Context) (io.ReadWriteCloser, error) {
		if w.unplugged.Load() {
			return nil, errors.New("unplugged")
		}
		near, far := net.Pipe()
		w.dialled <- far
		return near, nil
	}
	ctx, cancel := context.WithCancel(t.Context())
	served := make(chan error, 1)
	go func() { served <- w.input.Serve(ctx, listener) }()
	w.stop = sync.OnceValue(func() error {
		cancel()
		select {
		case err := <-served:
			return err
		case <-time.After(3 * time.Second):
			return errors.New("still serving after 3 s")
		}
	})
	t.Cleanup(func() { testenv.NoError(t, w.stop()) })
	return w
}

func (w *ward) step(verb, argument string) (err error) {
	switch verb {
	case "", "#", "set":
	case "connect":
		w.conn = w.listener.Dial(argument)
	case "call":
		w.conn, err = receive(w.dialled)
	case "hangup":
		return w.conn.Close()
	case "unplug", "plug":
		w.unplugged.Store(verb == "unplug")
	case "parity":
		w.parity = line.Parity(argument)
	case "send":
		_, err = w.conn.Write(w.parity.Apply([]byte(argument)))
	case "file":
		said, err := os.ReadFile(faults + argument)
		return errors.Join(err, w.step("send", string(said)))
	case "block":
		last := len(argument) - 1
		return w.step("send", string(wire.Block{Information: []byte(argument[:last]), Terminator: argument[last]}.Bytes()))
	case "expect":
		if got, err := w.read(15 * time.Second); err != nil || got != string(w.parity.Apply([]byte(argument))) {
			return errors.Join(fmt.Errorf("got %s", wire.Notation([]byte(got))), err)
		}
	case "logon":
		return errors.Join(w.step("send", "\x1bPG1"+argument+"\r"), w.step("expect", "110 1.8\r\x06\r\x1b[p\r"))
	case "paged":
		// The page is looked for while the ACK is still unread.
		return errors.Join(w.step("stored", argument), w.step("expect", "211 page accepted\r\x06\r"))
	case "stored":
		return w.checkStored(argument)
	case "quiet":
		d, _ := time.ParseDuration(argument)
		if got, err := w.read(d); d == 0 || !errors.Is(err, os.ErrDeadlineExceeded) {
			return errors.Join(fmt.Errorf("got %q", got), err)
		}
	case "closed":
		if got, err := w.read(time.Second); !errors.Is(err, io.EOF) {
			return errors.Join(fmt.Errorf("got %q", got), err)
		}
	case "wait":
		d, err := time.ParseDuration(argument)
		time.Sleep(d)
		return err
	case "fault":
		return match(fmt.Sprint(w.input.Fault()), argument)
	case "crash":
		w.rig.Crash()
	case "stop":
		return w.stop()
	case "log":
		if !strings.Contains(w.rig.Logged(), argument) {
			return fmt.Errorf("the log is:\n%s", w.rig.Logged())
		}
	default:
		return errors.New("no such step")
	}
	return err
}

// read returns one write of the input's, as a pipe keeps writes apart.
func (w *ward) read(wait time.Duration) (string, error) {
	_ = w.conn.SetReadDeadline(time.Now().Add(wait)) // fails on a closed pipe, as Read will
	buffer := make([]byte, 512)
	n, err := w.conn.Read(buffer)
	return string(buffer[:n]), err
}

func (w *ward) checkStored(want string) error {
	w.stored++
	record, err := w.rig.Record(context.Background(), w.stored)
	if err != nil {
		return err
	}
	w.texts = append(w.texts, record.Message.Body.Text)
	if got := strings.TrimSuffix(record.Message.Recipient+" "+record.Message.Body.Text, " "); got != want {
		return fmt.Errorf("stored %q", got)
	}
	return nil
}
