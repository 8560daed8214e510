package e2e

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/mailtest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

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

// A ledger pages pagers and phones through many inputs, and accounts for each
// page that was acknowledged.
type ledger struct {
	t       *testing.T
	pager   *terminal
	phones  *smsc
	mailbox *mailtest.Mailbox
	outlets []outlet
	doors   []door
	feeds   []feed
	// targets are the servers in use, each as its addresses by input.
	targets atomic.Pointer[[]map[string]string]
	streams []*stream
	stopped atomic.Bool
	sending sync.WaitGroup
}

// An outlet is the far end of a link.
type outlet struct {
	link string
	// prefix, with one more digit, is an address that is routed to the link.
	prefix string
	device *inbox
	window int
}

// A feed is an input whose far end offers a page until it is taken, so each page counts as acknowledged.
type feed struct {
	input string
	offer func(recipient, text string)
}

// A stream is one sender's numbered pages to an address of its own.
type stream struct {
	input, address string
	device         *inbox
	acknowledged   inbox
}

func newLedger(t *testing.T) *ledger {
	l := &ledger{t: t, pager: newTerminal(t), phones: newSMSC(t), doors: doors()}
	l.outlets = []outlet{{"TAP", "555100", &l.pager.inbox, 1}, {"SMPP", "1202555015", &l.phones.inbox, 10}}
	l.feeds = []feed{{"phone", func(recipient, text string) { l.phones.Text(nursePhone, "pageto:"+recipient+" "+text) }}}
	return l
}

// addInputs has the ledger page through every door, and by IMAP. It returns the table of the IMAP input.
func (l *ledger) addInputs() string {
	l.doors = everyDoor()
	l.mailbox = mailtest.NewMailbox(l.t, listen(l.t))
	l.feeds = append(l.feeds, feed{"mailbox", func(recipient, text string) { pageByMailbox(l.mailbox, recipient, text) }})
	return mailboxInput(l.mailbox)
}

// aim shares the coming pages between servers. With none, the senders wait.
func (l *ledger) aim(servers ...*server) {
	var targets []map[string]string
	for _, s := range servers {
		addresses := map[string]string{}
		for _, d := range l.doors {
			addresses[d.input] = s.address(d.input)
		}
		targets = append(targets, addresses)
	}
	l.targets.Store(&targets)
}

// begin starts two streams from each input, and deals them out among the outlets.
func (l *ledger) begin(gap time.Duration) {
	open := func(input string) *stream {
		n := len(l.streams)
		to := l.outlets[n%len(l.outlets)]
		l.streams = append(l.streams, &stream{input: input, address: fmt.Sprint(to.prefix, n/len(l.outlets)), device: to.device})
		return l.streams[n]
	}
	for _, d := range l.doors {
		for range 2 {
			s := open(d.input)
			l.run(s, gap, 3, func(n int, text string) bool {
				targets := *l.targets.Load()
				return len(targets) > 0 && d.send(l.t.Context(), targets[n%len(targets)][d.input], s.address, text) == nil
			})
		}
	}
	for _, f := range l.feeds {
		for range 2 {
			s := open(f.input)
			l.run(s, gap, 1, func(_ int, text string) bool {
				f.offer(s.address, text)
				return true
			})
		}
	}
	l.t.Cleanup(l.stop)
}

// run keeps a stream only so far ahead of its device, so that a slow machine
// builds no backlog.
func (l *ledger) run(s *stream, gap time.Duration, ahead int, send func(n int, text string) bool) {
	l.sending.Go(func() {
		pace := time.NewTicker(gap)
		defer pace.Stop()
		for n := 0; !l.stopped.Load(); n++ {
			sent := s.acknowledged.all()
			due := len(sent) < ahead || slices.Contains(s.device.all(), sent[len(sent)-ahead])
			if text := fmt.Sprintf("%s page %d to %s.", s.input, n, s.address); due && send(n, text) {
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
	l.t.Logf("%d pages acknowledged, none lost", total)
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
