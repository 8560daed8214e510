package e2e

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/configs"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const reconnections = 1000

// holdings are what a process could leak.
type holdings struct{ goroutines, descriptors int }

// returnsTo waits for holdings to fall back. The slack is for pools that fill
// on first use, and is far less than a leak at any one step would leave.
func returnsTo(t *testing.T, before holdings, measure func() holdings) {
	t.Helper()
	const slack = 10
	var now holdings
	defer func() { t.Logf("before %+v, after %+v", before, now) }()
	testenv.Eventually(t, "goroutines and descriptors to be released", func() bool {
		now = measure()
		return now.goroutines <= before.goroutines+slack && now.descriptors <= before.descriptors+slack
	})
}

func (s *server) holdings() holdings {
	_, metrics := s.consolePage("/metrics")
	gauge := func(name string) int {
		testenv.Contains(s.t, metrics, "\n"+name+" ")
		value, err := strconv.Atoi(regexp.MustCompile(`\n` + name + ` (\d+)`).FindStringSubmatch(metrics)[1])
		testenv.NoError(s.t, err)
		return value
	}
	return holdings{gauge("go_goroutines"), gauge("process_open_fds")}
}

func TestSendersThatReconnectLeaveNothingBehind(t *testing.T) {
	t.Parallel()
	l := newLedger(t)
	s := serve(t, writeConfig(t, everyInput+"%s%s", l.pager.link(), l.phones.link()))
	s.await(`msg="link up" link=sms`)
	before := s.holdings()
	dialogues := map[string]string{
		"web":      "POST /wctp HTTP/1.1\r\nHost: bridge\r\nContent-Type: text/xml\r\nContent-Length: 500\r\n\r\n<wctp-Operation",
		"mail":     "EHLO ups\r\nMAIL FROM:<ups@example.org>\r\nRCPT TO:<5551001@pager.example.org>\r\nDATA\r\nSubject: Bed 4\r\n",
		"ward":     "\r\x1bPG1\r\x025551001\rBed 4\r",
		"snpp":     "PAGE 5551001\r\nDATA\r\nBed 4\r\n",
		"api":      "POST /v1/pages HTTP/1.1\r\nHost: bridge\r\nContent-Type: application/json\r\nContent-Length: 500\r\n\r\n{\"text\":",
		"monitors": strings.TrimSuffix(alertFor("5551001", "Bed 4"), "\x1c\r"),
		"panel":    "1\x052\x05\x011\x021\x1f5551001\x1e2\x1fBed 4\x03",
	}
	var senders sync.WaitGroup
	for _, d := range everyDoor() {
		address, dialogue := s.address(d.input), dialogues[d.input]
		senders.Go(func() {
			for n := range reconnections {
				err := breakOff(t.Context(), address, dialogue[:n%(len(dialogue)+1)], n%3 == 0)
				if err == nil && n%50 == 49 {
					err = d.send(t.Context(), address, "5551001", fmt.Sprint("Page ", n))
				}
				if err != nil {
					t.Errorf("connection %d to %s: %v", n, d.input, err)
					return
				}
			}
		})
	}
	senders.Wait()
	returnsTo(t, before, s.holdings)
}

// breakOff says part of a dialogue, and then resets the connection or closes
// its half and waits for the bridge to close the other.
func breakOff(ctx context.Context, address, say string, reset bool) error {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return err
	}
	defer conn.Close()
	if _, err := io.WriteString(conn, say); err != nil {
		return err
	}
	tcp := conn.(*net.TCPConn)
	if reset {
		return tcp.SetLinger(0)
	}
	if err := errors.Join(tcp.SetDeadline(time.Now().Add(time.Minute)), tcp.CloseWrite()); err != nil {
		return err
	}
	if _, err := io.Copy(io.Discard, tcp); errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	return nil
}

// deafReporter is the bridge for a link that is driven directly.
type deafReporter struct{ bridge.Reporter }

func (deafReporter) SetState(error) {}

func (deafReporter) Receipt(context.Context, bridge.Receipt) error { return nil }

func (deafReporter) Shelf() bridge.Shelf { return bareShelf{} }

type bareShelf struct{ bridge.Shelf }

func (bareShelf) List(context.Context, string, int) ([]bridge.Note, error) { return nil, nil }

func loadLink(t *testing.T, table string) bridge.Link {
	config, err := configs.Load(writeConfig(t, webInput+"%s", table), slog.New(slog.DiscardHandler))
	testenv.NoError(t, err)
	return config.Directory.Links()[0].Link
}

func pageTo(address string) *bridge.Outbound {
	return &bridge.Outbound{Address: address, Body: bridge.Body{Text: "Bed 4"}, Token: "token", Deadline: time.Now().Add(time.Hour), Message: &bridge.Message{}}
}

// The bridge's waits between attempts would take hours, so the links are driven
// in this process. The test is not parallel, as it counts the whole process.
func TestLinksThatReconnectLeaveNothingBehind(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // the collector would close a forgotten socket
	measure := func() holdings {
		open, err := os.ReadDir("/proc/self/fd")
		testenv.NoError(t, err)
		return holdings{runtime.NumGoroutine(), len(open)}
	}
	ctx, stop := context.WithCancel(t.Context())
	var running, sending sync.WaitGroup
	defer running.Wait()
	defer stop()

	var links []func()
	for _, end := range farEnds() {
		address, _ := end.start(t)
		w := newWire(t, address)
		keys := map[string]string{"tap": "linger = '1ms'", "smpp": "reconnect = '1ms'\nreceipts = 'none'"}[end.protocol]
		link := loadLink(t, end.table("far", w.address)+keys)
		running.Go(func() { link.Run(ctx, deafReporter{}) })
		page := pageTo(end.device)
		_, err := link.Send(ctx, page)
		testenv.NoError(t, err)
		links = append(links, func() {
			for began := time.Now(); w.calls.Load() < reconnections; {
				if time.Since(began) > time.Minute {
					t.Errorf("%s made only %d connections", end.protocol, w.calls.Load())
					return
				}
				w.fault.Store(&fault{drops, int(w.calls.Load()) % (end.verdict + 1)})
				if _, err := link.Send(ctx, page); err == nil {
					// The call was already past that step.
					w.fault.Store(nil)
					w.cut()
				}
			}
		})
	}
	program := loadLink(t, "[link.far]\ntype = 'command'\nrun = ['/bin/sh', '-c', 'exit 75']")
	links = append(links, func() {
		for range reconnections {
			if _, err := program.Send(ctx, pageTo("1")); err == nil {
				t.Error("a program that failed has sent a page")
			}
		}
	})
	before := measure()
	for _, reconnect := range links {
		sending.Go(reconnect)
	}
	sending.Wait()
	returnsTo(t, before, measure)
}
