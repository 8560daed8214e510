package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// A farEnd is a protocol that a link speaks over TCP.
type farEnd struct {
	protocol string
	// steps is the length of the dialogue for one page, and verdict the step that accepts it.
	steps, verdict int
	// keys make a link to the address %s, and impatient shortens its waits.
	keys, impatient string
	device          string
	start           func(*testing.T) (address string, got *inbox)
}

func farEnds() []farEnd {
	return []farEnd{{
		protocol: "tap", steps: 8, verdict: 5, device: "5551001",
		keys: "address = '%s'\nbaud = 115200", impatient: "t1 = '500ms'\nt3 = '500ms'\nlinger = '1s'",
		start: func(t *testing.T) (string, *inbox) { peer := newTerminal(t); return peer.address, &peer.inbox },
	}, {
		protocol: "smpp", steps: 4, verdict: 3, device: "12025550150",
		keys: "address = '%s'\nsystem_id = 'test'", impatient: "response_timeout = '1s'\nconnect_timeout = '1s'",
		start: func(t *testing.T) (string, *inbox) { peer := newSMSC(t); return peer.address, &peer.inbox },
	}, {
		protocol: "smtp", steps: 12, verdict: 10, device: "doctor@example.org",
		keys: "address = '%s'\nfrom = 'pages@pager.example.org'", impatient: "timeout = '1s'",
		start: func(t *testing.T) (string, *inbox) { peer := newRelay(t); return peer.address, &peer.inbox },
	}, {
		protocol: "wctp", steps: 2, verdict: 1, device: "5552001",
		keys: "url = 'http://%s/wctp'\nsender = 'test'", impatient: "timeout = '1s'",
		start: startCarrier,
	}}
}

// table configures a link whose acknowledgement the sender hears as delivery.
func (end farEnd) table(name, address string) string {
	return fmt.Sprintf("\n[link.%s]\ntype = %q\nack_is_delivery = true\n", name, end.protocol) + fmt.Sprintf(end.keys, address) + "\n"
}

func startCarrier(t *testing.T) (address string, got *inbox) {
	got = new(inbox)
	carrier := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		document, err := wctp.Parse(body)
		if err != nil {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		if page, ok := document.Operation.(*wctp.SubmitRequest); ok {
			got.add(page.To.ID, page.Payload.Text)
		}
		body, _ = (&wctp.Document{Operation: &wctp.Confirmation{}}).Marshal()
		_, _ = w.Write(body)
	}))
	t.Cleanup(carrier.Close)
	return carrier.Listener.Addr().String(), got
}

// A trial is one page, on a link of its own that will meet one fault.
type trial struct {
	name  string
	wire  *wire
	got   *inbox
	query *wctp.ClientQuery
}

// startTrials pages through each protocol with each mishap at each step.
func startTrials(t *testing.T, impatient bool, mishaps ...mishap) (*server, []*trial) {
	var trials []*trial
	var config strings.Builder
	for _, end := range farEnds() {
		for _, m := range mishaps {
			for step := range end.steps {
				address, got := end.start(t)
				tr := &trial{name: fmt.Sprintf("%s-%s-at-%d", end.protocol, m, step), wire: newWire(t, address), got: got}
				tr.wire.fault.Store(&fault{m, step})
				trials = append(trials, tr)
				fmt.Fprintf(&config, "[subscriber.%[1]s]\ndevices = ['%[1]s:%[2]s']%[3]s", tr.name, end.device, end.table(tr.name, tr.wire.address))
				if impatient {
					fmt.Fprintln(&config, end.impatient)
				}
			}
		}
	}
	s := serve(t, writeConfig(t, webInput+"%s", config.String()))
	for _, tr := range trials {
		tr.query = s.pageForReceipt(tr.name, "Bed 4, "+tr.name)
	}
	for _, tr := range trials {
		testenv.Eventually(t, "the fault "+tr.name, tr.wire.struck)
	}
	return s, trials
}

func (s *server) pageForReceipt(recipient, text string) *wctp.ClientQuery {
	s.t.Helper()
	return s.submit(&wctp.SubmitClientMessage{To: wctp.Recipient{ID: recipient}, Control: wctp.Control{NotifyDelivered: true}, Payload: wctp.Payload{Text: text}})
}

// judge waits until each page is reported delivered, by when it must have arrived.
func judge(s *server, trials []*trial) {
	s.t.Helper()
	twice := 0
	for _, tr := range trials {
		s.hears(tr.query, "DELIVERED")
		got := tr.got.all()
		if len(got) == 0 || slices.ContainsFunc(got, func(page string) bool { return !strings.Contains(page, ": Bed 4, "+tr.name) }) {
			s.t.Errorf("%s was reported delivered, and the far end has %q", tr.name, got)
		}
		if len(got) > 1 {
			twice++
		}
	}
	s.t.Logf("%d faults; %d pages arrived more than once", len(trials), twice)
}

func TestFaultyFarEndsLoseNothing(t *testing.T) {
	t.Parallel()
	sideBySide(t, map[string]func(*testing.T){
		"each fault at each step": func(t *testing.T) {
			judge(startTrials(t, true, hangs, drips, drops))
		},
		"SIGTERM while they hang": func(t *testing.T) {
			s, trials := startTrials(t, false, hangs)
			s.stopsInTime()
			judge(serve(t, s.config), trials)
		},
		"a program hangs or dies": programFaults,
	})
}

func programFaults(t *testing.T) {
	shell := testenv.Program(t, "sh", "dash")
	config, folder := webInput, t.TempDir()
	// The program fails on its first run, and prints its page to a file on the next.
	firstRuns := map[string]string{"hangs": "sleep 60", "drips": "while echo .; do sleep 0.1; done", "dies": "kill -9 $$", "defers": "exit 75"}
	for name, first := range firstRuns {
		script := `if mkdir "$0.ran"; then ` + first + `; fi; cat >"$0"`
		config += fmt.Sprintf("[subscriber.%[1]s]\ndevices = ['%[1]s:1']\n[link.%[1]s]\ntype = 'command'\nack_is_delivery = true\ntimeout = '2s'\nrun = [%[2]q, '-c', %[3]q, %[4]q]\n",
			name, shell, script, filepath.Join(folder, name))
	}
	s := serve(t, writeConfig(t, "%s", config))
	queries := map[string]*wctp.ClientQuery{}
	for name := range firstRuns {
		queries[name] = s.pageForReceipt(name, "Bed 4")
	}
	for name, query := range queries {
		s.hears(query, "DELIVERED")
		page, err := os.ReadFile(filepath.Join(folder, name))
		testenv.NoError(t, err)
		testenv.Equal(t, name, string(page), "Bed 4\n")
	}
}
