package tap

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const (
	pageTime = time.Second
	dialTime = 10 * time.Second
)

// A defect is what is wrong with a test's line.
type defect int32

const (
	none defect = iota
	unplugged
	unreachable
	silent
	busy
	noisy      // every block gets a NAK
	swallowing // no block gets an answer
	lossy      // the terminal waits in vain for the end of each block
	curt       // the terminal answers each block by ending the call
)

// A trunk is a terminal with several lines, each of which takes a second for a page.
type trunk struct {
	*bridgetest.Rig
	t      *testing.T
	link   *Link
	config bridge.Config
	lines  []*trunkLine

	mu    sync.Mutex
	pages map[string][]string
	last  time.Time
}

type trunkLine struct {
	defect       atomic.Int32
	calls, pages atomic.Int64
	terminal     sim.Terminal
}

func (l *trunkLine) has(d defect) bool { return defect(l.defect.Load()) == d }

func (l *trunkLine) set(d defect) { l.defect.Store(int32(d)) }

// farLine is the terminal's end of a line, with the line's defect.
type farLine struct {
	net.Conn
	line *trunkLine
}

func (f farLine) Read(p []byte) (int, error) {
	for {
		n, err := f.Conn.Read(p)
		switch isBlock := n > 0 && p[0] == '\x02'; {
		case f.line.has(unplugged):
			return 0, io.EOF
		case err == nil && (f.line.has(silent) || isBlock && f.line.has(swallowing)):
			continue
		case isBlock && f.line.has(lossy):
			_, _ = io.WriteString(f.Conn, "501 Timeout\r\x1b\x04\r")
			return 0, io.EOF
		case isBlock && f.line.has(curt):
			_, _ = io.WriteString(f.Conn, "\x1b\x04\r")
			return 0, io.EOF
		case isBlock && f.line.has(noisy):
			p[1] ^= 1
		case isBlock:
			time.Sleep(pageTime)
		}
		return n, err
	}
}

func (l *trunkLine) answer(conn net.Conn, modem bool) {
	defer conn.Close()
	far := farLine{conn, l}
	for commands := bufio.NewReader(far); modem; {
		command, err := commands.ReadString('\r')
		switch {
		case err != nil:
			return
		case strings.HasPrefix(command, "ATD") && l.has(busy):
			l.calls.Add(1)
			_, _ = io.WriteString(conn, "BUSY\r")
		case strings.HasPrefix(command, "ATD"):
			l.calls.Add(1)
			time.Sleep(dialTime)
			_, _ = io.WriteString(conn, "CONNECT\r")
			modem = false
		case strings.Contains(command, "AT"):
			_, _ = io.WriteString(conn, "OK\r")
		}
	}
	_ = l.terminal.ServeLine(far)
}

// newTrunk starts a bridge on a pool with a line for each defect.
func newTrunk(t *testing.T, config LinkConfig, defects ...defect) *trunk {
	tr := &trunk{t: t, pages: map[string][]string{}}
	for i := range defects {
		config.Lines = append(config.Lines, LineConfig{Address: fmt.Sprintf("line%d.invalid:1", i+1), Baud: 9600})
	}
	var err error
	tr.link, err = NewLink(config, nil)
	testenv.NoError(t, err)
	var farEnds sync.WaitGroup
	t.Cleanup(farEnds.Wait)
	for i, m := range tr.link.route.(*pool).lines {
		l := new(trunkLine)
		l.set(defects[i])
		l.terminal.Unknown = []string{"404"}
		l.terminal.OnPage = func(pager, text string) {
			l.pages.Add(1)
			tr.mu.Lock()
			defer tr.mu.Unlock()
			tr.pages[pager], tr.last = append(tr.pages[pager], text), time.Now()
		}
		m.open = func(ctx context.Context) (io.ReadWriteCloser, error) {
			if l.has(unreachable) {
				select {
				case <-time.After(10 * time.Second):
				case <-ctx.Done():
				}
			}
			if l.has(unplugged) || l.has(unreachable) {
				return nil, errors.New("unplugged")
			}
			near, far := net.Pipe()
			farEnds.Go(func() { l.answer(far, config.Dial != "") })
			return near, nil
		}
		tr.lines = append(tr.lines, l)
	}
	tr.config = bridge.Config{
		Links:  []bridge.LinkConfig{{Name: "terminal", Link: tr.link}},
		Routes: []bridge.Route{{Match: "*", Links: []string{"terminal"}}},
	}
	tr.Rig = bridgetest.Start(t, tr.config)
	return tr
}

func (tr *trunk) taken() (pages int64) {
	for _, l := range tr.lines {
		pages += l.pages.Load()
	}
	return pages
}

func (tr *trunk) calls() (calls []int64) {
	for _, l := range tr.lines {
		calls = append(calls, l.calls.Load())
	}
	return calls
}

// deliver pages several pagers at once, and returns how long the terminal took to get them all.
func (tr *trunk) deliver(pages int) time.Duration {
	tr.t.Helper()
	start, want := time.Now(), tr.taken()+int64(pages)
	for i := range pages {
		tr.Page(fmt.Sprint(100+i), "Bed 4")
	}
	for ; tr.taken() < want; time.Sleep(100 * time.Millisecond) {
		if time.Since(start) > 5*time.Minute {
			tr.t.Fatalf("%d pages are missing\n%s", want-tr.taken(), tr.Logged())
		}
	}
	synctest.Wait()
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return tr.last.Sub(start)
}

func (tr *trunk) expectStates(b *bridge.Bridge, want ...bridge.LinkState) bridge.LinkStatus {
	tr.t.Helper()
	links, err := b.Links(tr.t.Context())
	testenv.NoError(tr.t, err)
	var got []bridge.LinkState
	for _, line := range *links[0].Lines {
		got = append(got, line.State)
	}
	testenv.Equal(tr.t, "lines", got, want)
	return links[0]
}

func inBubble(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) {
		t.Parallel()
		synctest.Test(t, test)
	})
}

func TestThreeLinesMoveNearlyThreeTimesWhatOneDoes(t *testing.T) {
	for name, config := range map[string]LinkConfig{"wired": {}, "modems": {Dial: "5550100"}} {
		inBubble(t, name, func(t *testing.T) {
			const pages = 30
			var setUp time.Duration
			if config.Dial != "" {
				setUp = time.Second + dialTime
			}
			one := newTrunk(t, config, none).deliver(pages) - setUp
			three := newTrunk(t, config, none, none, none).deliver(pages) - setUp
			if t.Logf("one line took %s, and three %s", one, three); float64(one) < 2.7*float64(three) {
				t.Error("want 2.7 times as many pages")
			}
		})
	}
}

func TestEachPagersOrderIsKeptWhileLinesComeAndGo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr, want := newTrunk(t, LinkConfig{}, none, none, none), map[string][]string{}
		random := rand.New(rand.NewPCG(1, 17))
		for i := range 60 {
			pager, text := fmt.Sprint(1+random.IntN(5)), fmt.Sprint("page ", i)
			want[pager] = append(want[pager], text)
			tr.Page(pager, text)
		}
		for range 20 {
			l := tr.lines[random.IntN(3)]
			l.set([]defect{unplugged, unreachable, silent, noisy, swallowing}[random.IntN(5)])
			time.Sleep(2 * time.Second)
			l.set(none)
		}
		time.Sleep(90 * time.Second)
		tr.Stop()
		for pager, texts := range tr.pages {
			tr.pages[pager] = slices.Compact(texts) // a lost ACK repeats a page
		}
		testenv.Equal(t, "pages", tr.pages, want)
	})
}

func TestALineThatHasDiedUnnoticedIsCoveredFor(t *testing.T) {
	for name, d := range map[string]defect{"unplugged": unplugged, "unreachable": unreachable, "silent": silent, "noisy": noisy, "lossy": lossy} {
		inBubble(t, name, func(t *testing.T) {
			tr := newTrunk(t, LinkConfig{}, none, none)
			time.Sleep(5 * time.Second)
			tr.lines[0].set(d)
			if took := tr.deliver(1); took > pageTime+promptly+lookAgain {
				t.Errorf("the first page took %s", took)
			}
			time.Sleep(15 * time.Second)
			link := tr.expectStates(tr.Bridge, bridge.Down, bridge.Up)
			testenv.Equal(t, "the link", link.State, bridge.Up)
			testenv.Equal(t, "later pages", tr.deliver(3), 3*pageTime)
			testenv.Equal(t, "attempts", tr.Get(1).Deliveries[0].Attempts, 1)

			tr.lines[0].set(none)
			time.Sleep(45 * time.Second)
			tr.expectStates(tr.Bridge, bridge.Up, bridge.Up)
			testenv.Equal(t, "on both lines", tr.deliver(4), 2*pageTime)
		})
	}
}

func TestAPageThatALineSwallowedGoesOnAnother(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := newTrunk(t, LinkConfig{Persistent: true}, swallowing, none)
		time.Sleep(time.Second)
		tr.deliver(1)
		d := tr.Get(1).Deliveries[0]
		testenv.Equal(t, "attempts", d.Attempts, 2)
		testenv.Equal(t, "possible duplicate", d.PossibleDuplicate, true)
		tr.expectStates(tr.Bridge, bridge.Down, bridge.Up)
		time.Sleep(firstRest + 5*time.Second) // and clear of a keep-alive
		testenv.Equal(t, "after its rest it is still the last choice", tr.deliver(1), pageTime)
	})
}

func TestAPageThatEndsACallUnexplainedGoesOnAnotherLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := newTrunk(t, LinkConfig{}, curt, none)
		time.Sleep(5 * time.Second)
		tr.deliver(1)
		testenv.Equal(t, "attempts", tr.Get(1).Deliveries[0].Attempts, 1)
		tr.expectStates(tr.Bridge, bridge.Up, bridge.Up) // the page may have been to blame
	})
}

func TestARefusedPageIsNoFaultOfTheLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := newTrunk(t, LinkConfig{}, none, none)
		id := tr.Page("404", "Bed 4")
		time.Sleep(5 * time.Second)
		testenv.Equal(t, "state", tr.Get(id).State(), bridge.Failed)
		tr.expectStates(tr.Bridge, bridge.Up, bridge.Up)
	})
}

func TestTheLinkIsDownOnlyWhenEveryLineIs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := newTrunk(t, LinkConfig{}, unplugged, silent)
		id := tr.Page("123", "Bed 4")
		time.Sleep(40 * time.Second)
		link := tr.expectStates(tr.Bridge, bridge.Down, bridge.Down)
		testenv.Equal(t, "the link", link.State, bridge.Down)
		testenv.Contains(t, link.LastError+link.Detail, "line1.invalid:1: no line: unplugged", "line2.invalid:1: no ID= prompt")
		tr.lines[1].set(none)
		time.Sleep(40 * time.Second)
		testenv.Equal(t, "state", tr.Get(id).State(), bridge.Sent)
	})
}

func TestAnotherModemDialsOnlyForAQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := newTrunk(t, LinkConfig{Dial: "5550100"}, none, none, none)
		for range 5 {
			tr.deliver(1)
		}
		testenv.Equal(t, "calls for one page after another", tr.calls(), []int64{1, 0, 0})
		for i := range 5 {
			tr.Page("123", fmt.Sprint("Bed ", i))
		}
		time.Sleep(20 * time.Second)
		testenv.Equal(t, "calls for one pager's backlog", tr.calls(), []int64{1, 0, 0})
		tr.deliver(12)
		testenv.Equal(t, "calls for a queue", tr.calls(), []int64{2, 1, 1})
	})
}

func TestAModemThatIsDeadIsCoveredForAndTriedAgain(t *testing.T) {
	for name, d := range map[string]defect{"silent": silent, "busy": busy} {
		inBubble(t, name, func(t *testing.T) {
			tr := newTrunk(t, LinkConfig{Dial: "5550100"}, d, none, none)
			if took := tr.deliver(1); took > modemSetUp+lookAgain+time.Second+dialTime+pageTime {
				t.Errorf("the page took %s", took)
			}
			testenv.Equal(t, "calls of the working modems", tr.calls()[1:], []int64{1, 0})
			tr.lines[0].set(none)
			time.Sleep(time.Minute)
			tr.expectStates(tr.Bridge, bridge.Down, bridge.Up, bridge.Up)
			tr.deliver(1)
			time.Sleep(time.Second)
			tr.expectStates(tr.Bridge, bridge.Up, bridge.Up, bridge.Up)
		})
	}
}

func TestAPageThatWaitsForALineCanBeWithdrawn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := newTrunk(t, LinkConfig{Dial: "5550100"}, none, none)
		id := tr.Page("123", "Bed 4")
		time.Sleep(dialTime / 2)
		testenv.NoError(t, tr.Cancel(t.Context(), id, "kim"))
		time.Sleep(2 * dialTime)
		testenv.Equal(t, "pages", tr.taken(), 0)
	})
}

func TestAnotherProcessSeesTheLinesUntilTheBridgeStops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tr := newTrunk(t, LinkConfig{}, none, unplugged)
		time.Sleep(20 * time.Second)
		tr.Stop()
		other := tr.Inspect(tr.config)
		tr.expectStates(other, bridge.Up, bridge.Down)
		time.Sleep(20 * time.Second)
		tr.expectStates(other, bridge.Untried, bridge.Untried)

		testenv.Equal(t, "check", fmt.Sprint(tr.link.Check(t.Context())), "line2.invalid:1: no line: unplugged")
		tr.expectStates(other, bridge.Up, bridge.Down)
		_, err := tr.link.Send(t.Context(), &bridge.Outbound{Address: "1"})
		testenv.Equal(t, "without Run", errors.Is(err, errNotRunning), true)
	})
}

func TestLinesAreNamedAndInheritTheLinksSettings(t *testing.T) {
	link, err := NewLink(LinkConfig{Baud: 1200, Dial: "1", Lines: []LineConfig{{Port: "COM1", Dial: "2"}, {Address: "a:1"}, {Address: "a:1", Baud: 300}}}, nil)
	testenv.NoError(t, err)
	var got []string
	for _, m := range link.route.(*pool).lines {
		got = append(got, fmt.Sprint(m.name, " at ", m.config.Baud, " dials ", m.config.Dial))
	}
	testenv.Equal(t, "lines", got, []string{"COM1 at 1200 dials 2", "a:1 at 1200 dials 1", "a:1 #2 at 300 dials 1"})
}
