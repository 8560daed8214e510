package watch

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A ward is a watched bridge under a fake clock, which starts at midnight. The
// watcher pages "desk", on a link of its own.
type ward struct {
	*bridgetest.Rig
	t                    *testing.T
	pagers, phones, desk *bridgetest.Link
	settings             Settings
	watcher              *Watcher
	stopWatching         func()

	unplugged atomic.Bool
	keepAlive atomic.Int64
	pings     atomic.Int64
	// seen counts the desk's pages that the test has checked.
	seen int
}

func inWard(t *testing.T, change func(*Settings), test func(*ward)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		twoWay := bridge.Abilities{Replies: bridge.ByAddress}
		w := &ward{t: t, pagers: new(bridgetest.Link), phones: &bridgetest.Link{Can: twoWay}, desk: &bridgetest.Link{Can: twoWay}}
		w.settings = Settings{To: "desk", After: time.Minute, Ping: "https://watchdog.example/up", Node: "a", Zone: time.UTC}
		if change != nil {
			change(&w.settings)
		}
		w.Rig = bridgetest.Start(t, w.config())
		w.watch()
		defer func() { w.stopWatching() }()
		test(w)
	})
}

func (w *ward) config() bridge.Config {
	on := func(link, address string) []bridge.Device { return []bridge.Device{{Link: link, Address: address}} }
	then := func(to string) *bridge.Escalation { return &bridge.Escalation{After: 20 * time.Second, To: to} }
	return bridge.Config{
		Links: []bridge.LinkConfig{{Name: "pagers", Type: "tap", Link: w.pagers}, {Name: "phones", Type: "smpp", Link: w.phones}, {Name: "desk", Type: "smpp", Link: w.desk}},
		Subscribers: []bridge.Subscriber{
			{Name: "desk", Devices: on("desk", "1")}, {Name: "engineer", Devices: on("desk", "2"), Escalate: then("chief")},
			{Name: "nurse", Devices: on("phones", "3"), Escalate: then("chief")}, {Name: "chief", Devices: on("phones", "4")},
			{Name: "porter", Devices: on("pagers", "5"), Escalate: then("lodge")}, {Name: "lodge", Devices: on("pagers", "6")},
		},
	}
}

func (w *ward) watch() {
	synctest.Wait()
	calls := Input{Name: "calls", KeepAlive: func() time.Time { return time.Unix(w.keepAlive.Load(), 0) }, Fault: func() error {
		if w.unplugged.Load() {
			return errors.New("unplugged")
		}
		return nil
	}}
	w.watcher = New(w.Bridge, w.Store, []Input{calls}, w.settings, w.Log)
	w.watcher.client.Transport = w
	ctx, cancel := context.WithCancel(w.t.Context())
	var running sync.WaitGroup
	running.Go(func() { w.watcher.Run(ctx) })
	w.stopWatching = func() {
		cancel()
		running.Wait()
	}
	w.wait(time.Second) // so that the test acts between rounds
}

// RoundTrip plays the watchdog.
func (w *ward) RoundTrip(*http.Request) (*http.Response, error) {
	w.pings.Add(1)
	return &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}, nil
}

func (w *ward) restart(away time.Duration) {
	w.stopWatching()
	w.Stop()
	time.Sleep(away)
	w.Start(w.config())
	w.watch()
}

func (w *ward) wait(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// told waits, and checks the news that the desk has had meanwhile.
func (w *ward) told(within time.Duration, want ...string) {
	w.t.Helper()
	w.wait(within)
	got := w.desk.Texts()[w.seen:]
	w.seen += len(got)
	for i := range got {
		_, got[i], _ = strings.Cut(got[i], "pagerbridge: ")
		got[i], _, _ = strings.Cut(got[i], " UTC")
	}
	testenv.Equal(w.t, "pages", got, want)
}

func (w *ward) pagersAre(state error) { w.pagers.Reporter().SetState(state) }

var errNoAnswer = errors.New("no answer to Bed 4")

func TestALinkIsToldOnceDownAndOnceOver(t *testing.T) {
	inWard(t, nil, func(w *ward) {
		w.pagersAre(errNoAnswer)
		w.told(50 * time.Second)
		w.pagersAre(nil)
		w.told(10 * time.Second)

		w.pagersAre(errNoAnswer)
		w.told(70*time.Second, "link pagers is down, since 00:01")
		w.pagersAre(nil) // not for long enough
		w.told(30 * time.Second)
		w.pagersAre(errNoAnswer)
		w.told(80 * time.Second)

		w.restart(0)
		w.told(90 * time.Second) // untried proves nothing
		w.pagersAre(errNoAnswer)
		w.told(90 * time.Second)
		w.pagersAre(nil)
		w.told(70*time.Second, "link pagers is working again, since 00:07")
		w.restart(0)
		w.pagersAre(nil)
		w.told(70 * time.Second)
	})
}

func TestALineIsToldOfOnlyWhileItsLinkWorks(t *testing.T) {
	inWard(t, nil, func(w *ward) {
		w.pagersAre(nil)
		w.pagers.SetLines(bridge.LineStatus{Name: "COM1", State: bridge.Down}, bridge.LineStatus{Name: "COM2", State: bridge.Up})
		w.told(70*time.Second, "line COM1 of link pagers is down, since 00:00")
		w.pagersAre(errNoAnswer)
		w.pagers.SetLines(bridge.LineStatus{Name: "COM1", State: bridge.Down}, bridge.LineStatus{Name: "COM2", State: bridge.Down})
		w.told(70*time.Second, "link pagers is down, since 00:01")
	})
}

func TestAPausedLinkIsNoIncident(t *testing.T) {
	inWard(t, nil, func(w *ward) {
		testenv.NoError(t, w.Pause(w.t.Context(), "pagers", true, "kim"))
		w.pagersAre(errNoAnswer)
		w.Page("lodge", "Bed 4")
		w.told(130 * time.Second)
		testenv.Equal(w.t, "pings", w.pings.Swap(0), 3)
		w.told(time.Minute)
		testenv.Equal(w.t, "pings while a page is held up", w.pings.Load(), 0)
	})
}

func expectCalls(s *Settings) { s.ExpectEvery = map[string]time.Duration{"calls": time.Minute} }

func TestSilence(t *testing.T) {
	inWard(t, expectCalls, func(w *ward) {
		w.told(45 * time.Second)
		w.Accept(bridge.Message{Origin: bridge.Origin{Input: "calls"}, Recipient: "lodge", Body: bridge.Body{Text: "Bed 4"}})
		w.told(45 * time.Second)
		w.keepAlive.Store(time.Now().Unix())
		w.told(30 * time.Second)
		w.keepAlive.Store(0)
		w.restart(0) // the silence goes on being counted
		w.told(25 * time.Second)
		testenv.Equal(w.t, "silent", w.watcher.Inputs()[0].Silent, false)
		w.told(10*time.Second, "input calls is silent, since 00:01")

		w.restart(time.Hour)
		testenv.Equal(w.t, "silent", w.watcher.Inputs()[0].Silent, true)
		w.unplugged.Store(true) // the same incident
		w.told(70 * time.Second)
		w.unplugged.Store(false)
		w.keepAlive.Store(time.Now().Unix())
		testenv.Equal(w.t, "silent", w.watcher.Inputs()[0].Silent, false)
		w.told(5*time.Second, "input calls is working again, since 01:03")

		w.restart(time.Hour) // the sender is not to blame for this
		w.told(55 * time.Second)
		w.told(15*time.Second, "input calls is silent, since 02:03")
	})
}

func TestSilenceShowsWithNobodyToTell(t *testing.T) {
	inWard(t, func(s *Settings) { expectCalls(s); s.To, s.Ping = "", "" }, func(w *ward) {
		w.told(70 * time.Second)
		testenv.Equal(w.t, "silent", w.watcher.Inputs()[0].Silent, true)
		testenv.Equal(w.t, "pings", w.pings.Load(), 0)
	})
}

func TestAnUnansweredAlarm(t *testing.T) {
	inWard(t, nil, func(w *ward) {
		alarm, oneWay := w.Page("nurse", "Bed 4"), w.Page("porter", "Bed 5")
		w.told(35 * time.Second)
		w.told(15*time.Second, "alarm 1 for nurse is unanswered, since 00:00")
		testenv.Equal(w.t, "the one-way alarm", w.Get(oneWay).Alarm.Answer, record.Unanswered)
		w.pings.Store(0)
		w.restart(0)
		w.told(70 * time.Second)
		testenv.Equal(w.t, "pings", w.pings.Load(), 0)
		testenv.NoError(w.t, w.Acknowledge(w.t.Context(), alarm, "kim"))
		w.told(5*time.Second, "alarm 1 for nurse is accepted, since 00:02")
		w.told(10 * time.Second)
		testenv.Equal(w.t, "pings", w.pings.Load(), 1)
	})
}

func TestManyUnansweredAlarmsAreToldInTurn(t *testing.T) {
	inWard(t, nil, func(w *ward) {
		for range alarmsAMinute + 2 {
			w.Page("nurse", "Bed 4")
		}
		w.wait(90 * time.Second)
		testenv.Equal(w.t, "at first", len(w.desk.Texts()), alarmsAMinute)
		w.wait(30 * time.Second)
		testenv.Equal(w.t, "a minute later", len(w.desk.Texts()), alarmsAMinute+2)
	})
}

func TestItsOwnPagesAreNoIncident(t *testing.T) {
	inWard(t, func(s *Settings) { s.To = "engineer" }, func(w *ward) {
		w.unplugged.Store(true)
		w.told(70*time.Second, "input calls is down, since 00:00")
		w.told(time.Minute)
		testenv.Equal(w.t, "its own alarm", w.Get(1).Alarm.Answer, record.Unanswered)
		w.unplugged.Store(false)
		w.told(70*time.Second, "input calls is working again, since 00:02")
		w.told(30 * time.Second)
		testenv.Equal(w.t, "its own alarm", w.Get(1).Alarm.Answer, record.Cleared)
		testenv.Equal(w.t, "escalations", len(w.phones.Texts()), 1) // good news has none
	})
}

func TestANoticeThatACrashLeftIsNotPagedAgain(t *testing.T) {
	inWard(t, nil, func(w *ward) {
		n := notice{Incident: "link pagers 1", Text: "pagerbridge: news", At: time.Now()}
		for _, want := range [][]string{{"news"}, nil} {
			testenv.NoError(w.t, w.Store.Update(w.t.Context(), func(tx storage.Tx) error { return storage.KeepJSON(tx, noticeSpace, n.key(), n) }))
			w.told(5*time.Second, want...)
			w.restart(time.Hour)
		}
	})
}

func TestAPageThatIsRefusedWaitsForARecipient(t *testing.T) {
	inWard(t, func(s *Settings) { s.To = "gone" }, func(w *ward) {
		w.unplugged.Store(true)
		w.told(70 * time.Second)
		testenv.Contains(w.t, w.watcher.Fault(), "gone cannot be paged")
		mended := w.settings
		mended.To = "desk"
		w.watcher.Set(mended)
		w.told(5*time.Second, "input calls is down, since 00:00")
		testenv.Equal(w.t, "fault", w.watcher.Fault(), "")
	})
}

func TestThePingIsFetchedEachMinuteWhileAllIsWell(t *testing.T) {
	inWard(t, nil, func(w *ward) {
		pingsIn := func(d time.Duration) int64 { w.wait(d); return w.pings.Swap(0) }
		pingsIn(10 * time.Second)
		testenv.Equal(w.t, "while well", pingsIn(2*time.Minute), 2)
		w.pagersAre(errNoAnswer)
		testenv.Equal(w.t, "while a link is down", pingsIn(time.Minute), 0)
		w.pagersAre(nil)
		testenv.Equal(w.t, "once it is back", pingsIn(5*time.Second), 1)
		w.Stop()
		testenv.Equal(w.t, "while the store is away", pingsIn(2*time.Minute), 0)
	})
}

func TestTheInputOfANodeThatIsAway(t *testing.T) {
	inWard(t, func(s *Settings) { s.Elsewhere = map[string]string{"serial": "b"} }, func(w *ward) {
		w.told(70*time.Second, "input serial is down with node b, since 00:00")
		removed := w.settings
		removed.Elsewhere = nil
		w.watcher.Set(removed)
		w.told(130*time.Second, "input serial is no longer watched, since 00:01")
	})
}

func TestNodesShareAnIncident(t *testing.T) {
	a, b, restarted := witness{"a", 1}, witness{"b", 2}, witness{"a", 3}
	type look struct {
		by    witness
		sees  condition
		alive []bridge.NodeID
		tells bool
	}
	both := []bridge.NodeID{1, 2}
	for name, looks := range map[string][]look{
		"both see it":         {{a, faulty, both, true}, {b, faulty, both, false}, {a, well, both, false}, {b, well, both, true}, {a, well, both, false}},
		"one sees it":         {{a, faulty, both, true}, {b, well, both, false}, {a, faulty, both, false}, {a, well, both, true}},
		"its witness dies":    {{a, faulty, both, true}, {b, unknown, both[1:], false}, {b, well, both[1:], true}},
		"its witness reboots": {{a, faulty, both, true}, {restarted, unknown, []bridge.NodeID{2, 3}, false}, {b, well, []bridge.NodeID{2, 3}, false}, {restarted, well, both[1:], true}},
	} {
		var in incident
		for i, l := range looks {
			var told *news
			in, told = in.advance(reading{condition: l.sees}, viewpoint{now: time.Unix(int64(i+1), 0), self: l.by, alive: slices.Clone(l.alive)})
			if (told != nil) != l.tells {
				t.Errorf("%s: look %d tells %v", name, i+1, told)
			}
		}
		testenv.Equal(t, name, in, incident{})
	}
}

// The store's clock goes back when it catches up with a wall clock that was put back.
func TestAClockThatWentBackHidesNoFault(t *testing.T) {
	inWard(t, expectCalls, func(w *ward) {
		ahead := time.Now().AddDate(1, 0, 0)
		testenv.NoError(w.t, w.Store.Update(w.t.Context(), func(tx storage.Tx) error {
			return errors.Join(storage.KeepJSON(tx, heardSpace, "calls", hearing{Last: ahead}), storage.KeepJSON(tx, incidentSpace, "link pagers", incident{Since: ahead}))
		}))
		w.pagersAre(errNoAnswer)
		w.told(75*time.Second, "link pagers is down, since 00:00", "input calls is silent, since 00:00")
	})
}

func TestNoRuleDropsItsPages(t *testing.T) {
	inWard(t, nil, func(w *ward) {
		config := w.config()
		config.Rules = []bridge.Rule{{Text: "(?i)calls", Drop: true}}
		directory, problems := bridge.NewDirectory(config)
		testenv.Equal(w.t, "problems", len(problems), 0)
		w.Reload(directory)
		w.unplugged.Store(true)
		w.told(70*time.Second, "input calls is down, since 00:00")
	})
}
