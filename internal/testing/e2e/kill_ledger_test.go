package e2e

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/smtp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// everyInput opens each kind of input, and lets the nurse's phone send pages.
const everyInput = `domain = "pager.example.org"` + webInput + mailInput + wardInputs + `
[console]
listen = "127.0.0.1:0"
[subscriber]
nurse.devices = ["sms:` + nursePhone + `"]
`

// sideBySide runs subtests that mostly wait, all at once whatever -parallel says.
func sideBySide(t *testing.T, scenarios map[string]func(*testing.T)) {
	var running sync.WaitGroup
	for name, scenario := range scenarios {
		running.Go(func() { t.Run(name, scenario) })
	}
	running.Wait()
}

// stopsInTime is terminate with the limit that operators are promised.
func (s *server) stopsInTime() {
	s.t.Helper()
	began := time.Now()
	s.terminate()
	took := time.Since(began).Round(time.Millisecond)
	if s.t.Log("stopped in", took); took > 10*time.Second {
		s.t.Error("want it to stop within 10s")
	}
}

func (s *server) consolePage(path string) (status int, body string) {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, "http://"+s.address("console")+path, nil)
	testenv.NoError(s.t, err)
	response, err := http.DefaultClient.Do(request)
	testenv.NoError(s.t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	testenv.NoError(s.t, err)
	return response.StatusCode, string(content)
}

func (s *server) awaitHealth(want int) {
	s.t.Helper()
	testenv.Eventually(s.t, fmt.Sprint("/healthz to answer ", want), func() bool {
		status, _ := s.consolePage("/healthz")
		return status == want
	})
}

// A door is an input that senders connect to.
type door struct {
	input string
	// send returns nil only if the page was acknowledged.
	send func(ctx context.Context, address, recipient, text string) error
	// tryAgain is in the error for a temporary failure.
	tryAgain string
}

func doors() []door {
	return []door{{"web", pageByWCTP, "604"}, {"mail", pageByMail, "451"}, {"ward", pageByTAP, "512 "}, {"snpp", pageBySNPP, "554 "}}
}

func pageByWCTP(ctx context.Context, address, recipient, text string) error {
	client := wctp.Client{URL: "http://" + address + "/wctp", Version: wctp.V13}
	_, err := client.Submit(ctx, &wctp.SubmitClientMessage{From: wctp.Originator{ID: "test"}, To: wctp.Recipient{ID: recipient}, Payload: wctp.Payload{Text: text}})
	return err
}

// pageByMail stops at the answer to the final dot, which is the acknowledgement.
func pageByMail(ctx context.Context, address, recipient, text string) error {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	client, err := smtp.NewClient(conn, "127.0.0.1")
	if err != nil {
		return err
	}
	if err := client.Mail("ups@example.org"); err != nil {
		return err
	}
	if err := client.Rcpt(recipient + "@pager.example.org"); err != nil {
		return err
	}
	content, err := client.Data()
	if err != nil {
		return err
	}
	fmt.Fprintf(content, "Subject: %s\n\n", text)
	return content.Close()
}

// A ledger pages pagers and phones through every input, and accounts for each
// page that was acknowledged.
type ledger struct {
	t      *testing.T
	pager  *terminal
	phones *smsc
	// targets are the servers in use, each as its addresses by input.
	targets atomic.Pointer[[]map[string]string]
	streams []*stream
	stopped atomic.Bool
	sending sync.WaitGroup
}

// A stream is one sender's numbered pages to an address of its own.
type stream struct {
	input, address string
	device         *inbox
	acknowledged   inbox
}

func newLedger(t *testing.T) *ledger {
	return &ledger{t: t, pager: newTerminal(t), phones: newSMSC(t)}
}

// aim shares the coming pages between servers. With none, the senders wait.
func (l *ledger) aim(servers ...*server) {
	var targets []map[string]string
	for _, s := range servers {
		addresses := map[string]string{}
		for _, d := range doors() {
			addresses[d.input] = s.address(d.input)
		}
		targets = append(targets, addresses)
	}
	l.targets.Store(&targets)
}

// begin starts a stream from each input to each link.
func (l *ledger) begin(gap time.Duration) {
	for prefix, device := range map[string]*inbox{"555100": &l.pager.inbox, "1202555015": &l.phones.inbox} {
		for i, d := range doors() {
			s := &stream{input: d.input, address: fmt.Sprint(prefix, i), device: device}
			l.run(s, gap, 3, func(n int, text string) bool {
				targets := *l.targets.Load()
				return len(targets) > 0 && d.send(l.t.Context(), targets[n%len(targets)][d.input], s.address, text) == nil
			})
		}
		// The SMSC offers a text until it is taken, so each one counts.
		s := &stream{input: "phone", address: prefix + "9", device: device}
		l.run(s, gap, 1, func(_ int, text string) bool {
			l.phones.Text(nursePhone, "pageto:"+s.address+" "+text)
			return true
		})
	}
	l.t.Cleanup(l.stop)
}

// run keeps a stream only so far ahead of its device, so that a slow machine
// builds no backlog.
func (l *ledger) run(s *stream, gap time.Duration, ahead int, send func(n int, text string) bool) {
	l.streams = append(l.streams, s)
	l.sending.Go(func() {
		pace := time.NewTicker(gap)
		defer pace.Stop()
		for n := 0; !l.stopped.Load(); n++ {
			sent := s.acknowledged.all()
			due := len(sent) < ahead || slices.Contains(s.device.all(), sent[len(sent)-ahead])
			if text := fmt.Sprintf("%s page %d.", s.input, n); due && send(n, text) {
				s.acknowledged.add(s.address, text)
			}
			<-pace.C
		}
	})
}

func (l *ledger) stop() {
	l.stopped.Store(true)
	l.sending.Wait()
}

// flows waits until every stream has had more pages acknowledged.
func (l *ledger) flows() {
	l.t.Helper()
	counts := map[*stream]int{}
	for _, s := range l.streams {
		counts[s] = len(s.acknowledged.all())
	}
	for s, before := range counts {
		testenv.Eventually(l.t, "pages from "+s.input+" to "+s.address, func() bool { return len(s.acknowledged.all()) >= before+2 })
	}
}

// retryTexts has the SMSC drop its clients now and then until the test ends,
// since only at a bind does it offer again a text that was put off.
func (l *ledger) retryTexts() {
	go func() {
		for l.t.Context().Err() == nil {
			l.phones.SwitchOff()
			l.phones.SwitchOn()
			select {
			case <-time.After(4 * time.Second):
			case <-l.t.Context().Done():
			}
		}
	}()
}

// balance stops the senders, and checks that every acknowledged page arrives,
// in the order in which its address was sent them.
func (l *ledger) balance() {
	l.t.Helper()
	l.stop()
	total := 0
	for _, s := range l.streams {
		want := s.acknowledged.all()
		if len(want) == 0 {
			l.t.Fatalf("no page from %s to %s was acknowledged", s.input, s.address)
		}
		total += len(want)
		s.device.await(l.t, want[len(want)-1])
		awaited := map[string]bool{}
		for _, page := range want {
			awaited[page] = true
		}
		var got []string
		for _, page := range s.device.all() {
			if awaited[page] {
				got, awaited[page] = append(got, page), false
			}
		}
		testenv.Equal(l.t, "first arrivals at "+s.address, got, want)
	}
	l.t.Logf("%d pages acknowledged, none lost; %d repeats by TAP, %d by SMPP", total, len(repeated(l.pager.all())), len(repeated(l.phones.all())))
}

// repeated returns the positions of the pages that arrived again later.
func repeated(pages []string) (positions []int) {
	last := map[string]int{}
	for i, page := range pages {
		if before, seen := last[page]; seen {
			positions = append(positions, before)
		}
		last[page] = i
	}
	return positions
}

// putsOff checks that each input answers a page with its temporary failure.
func (s *server) putsOff() {
	s.t.Helper()
	for _, d := range doors() {
		if err := d.send(s.t.Context(), s.address(d.input), "5559999", "No room"); !strings.Contains(fmt.Sprint(err), d.tryAgain) {
			s.t.Errorf("input %s answered %v, want %s", d.input, err, d.tryAgain)
		}
	}
}
