package hl7

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// onset is the usual alert, with a line feed for each carriage return.
const onset = `MSH|^~\&|MON||BRIDGE||20260301101500+0000||ORU^R40^ORU_R40|M1|P|2.6|||AL|AL
PID|||P9^^^HOSP^PI||Sample^Alex
PV1||I|ICU^12^B
OBR|1||A1^MON|196616^MDC_EVT_ALARM^MDC
OBX|1|ST|196670^MDC_EVT_LO^MDC|1.1.1.1.1|SpO2 low||||||F|||20260301101500+0000
OBX|2|NM|150456^MDC_PULS_OXIM_SAT_O2^MDC|1.1.1.1.2|84|262688^MDC_DIM_PERCENT^MDC|90-100||||F
OBX|3|ST|68481^MDC_ATTR_EVENT_PHASE^MDC|1.1.1.1.3|start||||||F
OBX|4|ST|68482^MDC_ATTR_ALARM_STATE^MDC|1.1.1.1.4|active||||||F
OBX|5|ST|68484^MDC_ATTR_ALARM_PRIORITY^MDC|1.1.1.1.6|PH||||||F
`

const (
	onsetText = "ICU 12 B: SpO2 low, 84%"
	// nursePaged is the usual alert on the pager of the ICU's nurse.
	nursePaged = "5551001: " + onsetText
	monitor    = "10.1.0.7"
)

// edited returns the usual alert with pairs of old and new text replaced.
func edited(pairs ...string) string {
	text := onset
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(text, pairs[i]) {
			panic("the alert has no " + pairs[i])
		}
		text = strings.Replace(text, pairs[i], pairs[i+1], 1)
	}
	return text
}

// later returns a further report of the usual alert.
func later(p phase, pairs ...string) string {
	return edited(append([]string{
		"|M1|", "|M-" + string(p) + "|", "|start|", "|" + string(p) + "|",
		"A1^MON|196616^MDC_EVT_ALARM^MDC", "A2^MON" + strings.Repeat("|", 26) + "^A1&MON",
	}, pairs...)...)
}

// adding returns the usual alert with more segments after its OBR.
func adding(segments ...string) string {
	return edited("OBX|1", strings.Join(segments, "\n")+"\nOBX|1")
}

func framed(message string) string {
	return "\x0b" + strings.ReplaceAll(message, "\n", "\r") + "\x1c\r"
}

// A ward is an input and its bridge on a fake clock, with one device connected.
type ward struct {
	*bridgetest.Rig
	t        *testing.T
	config   Config
	settings bridge.Config
	pager    *bridgetest.Link
	input    *Input
	pipes    *testenv.Pipes
	stop     func()
	conn     net.Conn
	answers  *bufio.Reader
	// seen counts the pages that shows has checked.
	seen int
}

func pagerOf(name, address string) bridge.Subscriber {
	return bridge.Subscriber{Name: name, Devices: []bridge.Device{{Link: "pager", Address: address}}}
}

func inWard(t *testing.T, test func(*testing.T, *ward), adjust ...func(*ward)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		w := &ward{t: t, pager: &bridgetest.Link{}}
		w.config = Config{
			Name: "monitors", Allow: bridge.Networks{bridge.Network(netip.MustParsePrefix("10.1.0.0/16"))},
			To: []template{"{unit}-{room}-{bed}", "{unit}", "switchboard"},
		}
		nurse, chief := pagerOf("icu", "5551001"), pagerOf("chief", "5559000")
		nurse.Escalate, chief.AuthorizationCode = &bridge.Escalation{After: 2 * time.Minute, To: "chief"}, "4711"
		w.settings = bridge.Config{
			Links:       []bridge.LinkConfig{{Name: "pager", Link: w.pager}},
			Subscribers: []bridge.Subscriber{nurse, chief, pagerOf("switchboard", "5550000"), pagerOf("kim", "5551002")},
			Routes:      []bridge.Route{{Match: "555????", Links: []string{"pager"}}},
		}
		for _, change := range adjust {
			change(w)
		}
		w.Rig = bridgetest.Start(t, w.settings)
		w.serve()
		defer func() { w.stop() }()
		test(t, w)
	})
}

func (w *ward) serve() {
	w.input, w.pipes = NewInput(w.config, w.Bridge, w.Log), testenv.NewPipes()
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- w.input.Serve(ctx, w.pipes) }()
	w.stop = func() {
		cancel()
		testenv.NoError(w.t, <-served)
	}
	w.dial(monitor)
	synctest.Wait()
}

func (w *ward) restart() {
	w.stop()
	w.Stop()
	w.Start(w.settings)
	w.serve()
}

func (w *ward) dial(from string) {
	w.conn = w.pipes.Dial(from)
	w.answers = bufio.NewReader(w.conn)
}

func (w *ward) write(data string) {
	w.t.Helper()
	_, err := io.WriteString(w.conn, data)
	testenv.NoError(w.t, err)
}

func (w *ward) answer() string {
	w.t.Helper()
	answer, err := w.answers.ReadString(endBlock)
	testenv.NoError(w.t, err)
	return answer
}

// gets sends a message, and checks that its answer holds all the pieces.
func (w *ward) gets(message string, pieces ...string) {
	w.t.Helper()
	w.write(framed(message))
	testenv.Contains(w.t, w.answer(), pieces...)
}

// takes sends messages that must be accepted.
func (w *ward) takes(messages ...string) {
	w.t.Helper()
	for _, message := range messages {
		w.gets(message, "\rMSA|CA|")
		time.Sleep(50 * time.Millisecond) // or an end could overtake its page
	}
}

// hangsUp sends bytes after which the input must close the connection.
func (w *ward) hangsUp(data string) {
	w.t.Helper()
	_, _ = io.WriteString(w.conn, data) // it may not wait for all of them
	rest, err := io.ReadAll(w.answers)
	testenv.NoError(w.t, err)
	testenv.Equal(w.t, "last words", strings.TrimSpace(string(rest)), "")
}

// shows checks the pages since it was last called, each as "address: text".
func (w *ward) shows(want ...string) {
	w.t.Helper()
	time.Sleep(time.Second)
	var got []string
	for _, page := range w.pager.Taken()[w.seen:] {
		got = append(got, page.Address+": "+page.Body.Text)
	}
	w.seen += len(got)
	testenv.Equal(w.t, "pages", got, want)
}

func (w *ward) timeline(id bridge.ID) string {
	w.t.Helper()
	var lines strings.Builder
	for _, event := range w.Get(id).Events {
		fmt.Fprintf(&lines, "%s: %s\n", event.Kind, event.Text)
	}
	return lines.String()
}

// alarms checks the answer of each message, from the first.
func (w *ward) alarms(want ...bridge.Answer) {
	w.t.Helper()
	for i, answer := range want {
		testenv.Equal(w.t, fmt.Sprint("the answer to message ", i+1), w.Get(bridge.ID(i+1)).Alarm.Answer, answer)
	}
}

func (w *ward) remembers(want int) {
	w.t.Helper()
	notes, err := w.Shelf(w.config.Name).List(w.t.Context(), "", 100)
	testenv.NoError(w.t, err)
	testenv.Equal(w.t, "open alerts", len(notes), want)
}
