package httpinput

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func episode(status, name, from, to string) string {
	return fmt.Sprintf(`{"status": %q, "labels": {"alertname": %q}, "fingerprint": %[2]q, "startsAt": "2026-12-20T%s:00Z", "endsAt": "2026-12-20T%s:00Z"}`, status, name, from, to)
}

func firing(name string) string   { return episode("firing", name, "07:00", "00:00") }
func resolved(name string) string { return episode("resolved", name, "07:00", "08:00") }

func groupOf(alerts ...string) string {
	return `{"version": "4", "groupKey": "{}:{}", "alerts": [` + strings.Join(alerts, ",") + `]}`
}

func (s *site) alerts(recipient string, alerts ...string) answer {
	s.t.Helper()
	return s.call("lab", "POST", "/v1/alertmanager/"+recipient, groupOf(alerts...), 200)
}

func (s *site) isCleared(page answer) bool {
	s.t.Helper()
	return string(s.call("lab", "GET", "/v1/pages/"+page.Tracking, "", 200).Cleared) == "true"
}

func (s *site) notes() int {
	s.t.Helper()
	notes, err := s.Shelf("api").List(s.t.Context(), "", 10_000)
	testenv.NoError(s.t, err)
	return len(notes)
}

func TestOnlyWhatIsNewlyFiringIsPaged(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		a := s.alerts("oncall", firing("A"))
		s.restart()
		testenv.Equal(t, "paged by a repeat", s.alerts("oncall", firing("A")).Paged, 0)
		b := s.alerts("oncall", firing("A"), firing("B"))
		s.restart()
		s.alerts("oncall", resolved("A"), firing("B"))
		testenv.Equal(t, "cleared", []bool{s.isCleared(a), s.isCleared(b)}, []bool{true, false})
		s.alerts("oncall", resolved("B"))
		s.alerts("oncall", resolved("Unknown"))
		time.Sleep(2 * escalateAfter)
		s.paged("A", "B")
		testenv.Equal(t, "notes", s.notes(), 0)
		s.alerts("oncall", firing("A"))
		s.paged("A", "B", "A")
	})
}

func TestAPageIsClearedOnlyWhenAllItsAlertsAreResolved(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		page := s.alerts("oncall", firing("A"), firing("B"), firing("C"))
		s.alerts("oncall", resolved("A"), firing("B"), firing("C"))
		s.restart()
		s.alerts("oncall", resolved("B")) // C is silenced
		s.alerts("oncall", episode("suppressed", "C", "07:00", "08:00"))
		s.call("ward", "POST", "/v1/alertmanager/oncall", groupOf(resolved("C")), 200)
		s.alerts("kim", resolved("C"))
		testenv.Equal(t, "cleared", s.isCleared(page), false)
		s.alerts("OnCall", resolved("C"))
		testenv.Equal(t, "cleared", s.isCleared(page), true)
		s.paged("3 alerts: A; B; C")
	})
}

func TestAnAlertThatFiresAnewIsANewPage(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		first := s.alerts("kim", firing("A"))
		second := s.alerts("kim", episode("firing", "A", "08:00", "00:00"))
		s.alerts("kim", resolved("A")) // from a peer that lags
		testenv.Equal(t, "cleared", []bool{s.isCleared(first), s.isCleared(second)}, []bool{true, false})
		third := s.alerts("kim", episode("firing", "A", "09:00", "00:00"))
		s.alerts("kim", episode("resolved", "A", "09:00", "10:00"))
		testenv.Equal(t, "cleared", []bool{s.isCleared(second), s.isCleared(third)}, []bool{true, true})
		s.paged("A", "A", "A")
	})
}

func TestARepeatPagesAfterTheWindowUnlessAnswered(t *testing.T) {
	for _, c := range []struct {
		recipient, reply string
		reminders        int
	}{
		{"kim", "", 2}, {"kim", "looking now", 0}, {"kim", "Busy", 2},
		{"oncall", "", 2}, {"oncall", "Accept", 0}, {"oncall", "who is this?", 2},
	} {
		t.Run(c.recipient+" "+c.reply, func(t *testing.T) {
			onSite(t, func(t *testing.T, s *site) {
				pages := []answer{s.alerts(c.recipient, firing("A"))}
				if c.reply != "" {
					s.reply(c.reply)
				}
				for range 4 {
					time.Sleep(repeatWindow/2 + time.Second)
					if page := s.alerts(c.recipient, firing("A")); page.Paged > 0 {
						pages = append(pages, page)
					}
				}
				testenv.Equal(t, "reminders", len(pages)-1, c.reminders)
				testenv.Equal(t, "a reminder was sent", slices.Contains(s.pager.Texts(), "A (still firing)"), c.reminders > 0)
				s.alerts(c.recipient, resolved("A"))
				testenv.Equal(t, "any left open", slices.ContainsFunc(pages, func(page answer) bool { return !s.isCleared(page) }), false)
			})
		})
	}
}

func TestAReminderNamesOnlyWhatIsUnanswered(t *testing.T) {
	onSite(t, func(_ *testing.T, s *site) {
		s.alerts("kim", firing("A"))
		s.reply("ok")
		s.alerts("kim", firing("A"), firing("B"), firing("C"))
		time.Sleep(repeatWindow + time.Second)
		s.alerts("kim", firing("A"), firing("B"), resolved("C")) // news, and so no repeat
		s.alerts("kim", firing("A"), firing("B"))
		s.paged("A", "2 alerts: B; C", "B (still firing)")
	})
}

func TestAPageThatFailedStandsForNothing(t *testing.T) {
	onSite(t, func(_ *testing.T, s *site) {
		s.pager.Fail(bridge.Permanent)
		s.alerts("kim", firing("A"))
		s.pager.Answer(nil)
		s.alerts("kim", firing("A"))
		s.paged("A (still firing)")
	})
}

func TestAPageThatWasClearedStandsForNothing(t *testing.T) {
	onSite(t, func(_ *testing.T, s *site) {
		page := s.alerts("kim", firing("A"))
		s.reply("ok")
		s.call("lab", "DELETE", "/v1/pages/"+page.Tracking, "", 200)
		s.alerts("kim", firing("A"))
		s.paged("A", "A (still firing)")
	})
}

func TestPeersThatPostAtOnceToTwoNodesPageOnce(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		nodes := []*Input{s.input, New(s.input.config, s.Bridge, nil, s.Log)}
		bodies := []string{groupOf(firing("A"), firing("B")), groupOf(firing("B"), firing("A"))}
		for range 2 {
			var posts sync.WaitGroup
			for i := range 8 {
				posts.Go(func() {
					nodes[i%2].ServeHTTP(httptest.NewRecorder(), request(fmt.Sprint("10.1.0.", i), "POST", "/v1/alertmanager/kim", bodies[i%2]))
				})
			}
			posts.Wait()
			time.Sleep(repeatWindow + time.Second)
		}
		s.paged("2 alerts: A; B", "2 alerts: A; B (still firing)")
		testenv.Equal(t, "notes", s.notes(), 2)
	})
}

// A failingShelf is a store that cannot change the input's notes.
type failingShelf struct{ storage.EngineTx }

func (f failingShelf) SetNote(note bridge.Note) error {
	if note.Space == "input api" {
		return errors.New("disk full")
	}
	return f.EngineTx.SetNote(note)
}

func (f failingShelf) DeleteNote(space, key string) error {
	if space == "input api" {
		return errors.New("disk full")
	}
	return f.EngineTx.DeleteNote(space, key)
}

func TestAFailureBetweenTwoWritesLosesAndRepeatsNothing(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		failOnce := func(alert string) {
			s.Spy = &bridgetest.Spy{Wrap: func(tx storage.EngineTx) storage.EngineTx { return failingShelf{tx} }}
			s.restart()
			s.call("lab", "POST", "/v1/alertmanager/oncall", groupOf(alert), 503)
			s.Spy = nil
			s.restart()
		}
		failOnce(firing("A"))
		s.paged("A")
		page := s.alerts("oncall", firing("A"))
		failOnce(resolved("A"))
		testenv.Equal(t, "cleared", s.isCleared(page), true)
		s.alerts("oncall", resolved("A"))
		s.paged("A")
		testenv.Equal(t, "notes", s.notes(), 0)
	})
}

func TestARefusedPageComesAgainAndKeepsNoOtherFromBeingCleared(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		first := s.call("slow", "POST", "/v1/alertmanager/oncall", groupOf(firing("A")), 200)
		next := groupOf(resolved("A"), firing("B"))
		testenv.Equal(t, "cause", s.call("slow", "POST", "/v1/alertmanager/oncall", next, 503).Cause, bridge.TooFast)
		testenv.Equal(t, "answer", s.call("slow", "GET", "/v1/pages/"+first.Tracking, "", 200).Answer, bridge.Cleared)
		time.Sleep(time.Second)
		s.call("slow", "PUT", "/v1/alertmanager/oncall", next, 200)
		s.paged("A", "B")

		s.call("lab", "POST", "/v1/alertmanager/nobody", next, 422)
		for _, body := range []string{toKim, groupOf(), `{"alerts": {}}`, groupOf("7"), ""} {
			s.call("lab", "POST", "/v1/alertmanager/kim", body, 400)
		}
	})
}

func TestAlertsThatAreOnlyCountedArePagedToo(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		post := func(truncated int, alert string) answer {
			body := fmt.Sprintf(`{"groupLabels": {"alertname": "A"}, "truncatedAlerts": %d, "alerts": [%s]}`, truncated, alert)
			return s.call("lab", "POST", "/v1/alertmanager/kim", body, 200)
		}
		post(0, firing("A"))
		hidden := post(2, firing("A"))
		post(1, resolved("A"))
		testenv.Equal(t, "cleared", s.isCleared(hidden), false)
		post(0, resolved("B"))
		testenv.Equal(t, "cleared", s.isCleared(hidden), true)
		s.paged("A", "A: 2 not listed")
	})
}

func TestAResolvedGroupEndsTheAlertsThatItOnlyCounts(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		post := func(status string, truncated int, alert string) answer {
			body := fmt.Sprintf(`{"status": %q, "truncatedAlerts": %d, "alerts": [%s]}`, status, truncated, alert)
			return s.call("lab", "POST", "/v1/alertmanager/kim", body, 200)
		}
		page := post("firing", 2, firing("A"))
		testenv.Equal(t, "paged by the end", post("resolved", 3, resolved("A")).Paged, 0)
		testenv.Equal(t, "cleared", s.isCleared(page), true)
		testenv.Equal(t, "paged the next time", post("firing", 2, firing("A")).Paged, 3)
	})
}

func TestAlertsThatNeverEndAreForgottenUnlessTheyStillFire(t *testing.T) {
	onSite(t, func(t *testing.T, s *site) {
		s.alerts("boss", firing("Silenced"))
		s.alerts("kim", firing("A"))
		s.reply("ok")
		for range 2 {
			s.Stop() // a bridge that runs for days costs seconds
			time.Sleep(4 * 24 * time.Hour)
			s.Start(s.settings)
			s.open()
			s.alerts("kim", firing("A"))
		}
		s.paged("Silenced", "A")
		s.Stop()
		s.Bridge = s.Inspect(s.settings)
		s.open()
		go s.input.sweep(t.Context())
		time.Sleep(sweepEvery)
		synctest.Wait()
		testenv.Equal(t, "notes", s.notes(), 1)
	})
}

func TestTheWordsAndPriorityOfAPage(t *testing.T) {
	many := make([]string, maxAlerts+5)
	for i := range many {
		many[i] = fmt.Sprintf(`{"labels": {"alertname": "Down", "instance": "web-%05d.datacentre-one.example.org:9100"}}`, i)
	}
	for _, c := range []struct {
		body, text string
		priority   bridge.Priority
	}{
		{
			groupOf(`{"labels": {"alertname": "FridgeWarm", "instance": "fridge-1", "severity": "critical"}, "annotations": {"summary": "fridge-1 is at 9 C"}}`),
			"FridgeWarm: fridge-1 is at 9 C", bridge.High,
		},
		{ // Grafana's
			`{"version": "1", "orgId": 1, "state": "alerting", "title": "[FIRING:1]", "message": "See https://grafana.example.org", "alerts": [{"status": "firing",
			"labels": {"alertname": "TestAlert", "instance": "Grafana"}, "annotations": {"summary": "Notification test"}, "values": null, "valueString": ""}]}`,
			"TestAlert: Notification test (Grafana)", bridge.Normal,
		},
		{
			groupOf(`{"labels": {"alertname": "Backup", "severity": "info"}, "annotations": {"summary": " ", "description": "Late\nagain"}, "startsAt": "noon"}`),
			"Backup: Late again", bridge.Low,
		},
		{
			groupOf(`{"labels": {"alertname": "Disk", "severity": "warning", "mount": "/var", "__uid__": "x"}}`, `{"labels": {"alertname": "Power", "severity": "Critical"}}`),
			"2 alerts: Power; Disk: mount=/var", bridge.High,
		},
		{groupOf(`{}`), "Alert", bridge.Normal},
		{
			groupOf(`{"annotations": {"summary": "` + strings.Repeat("word ", 31) + `at 1250 C"}}`),
			"Alert: " + strings.Repeat("word ", 31) + "at...", bridge.Normal,
		},
		{
			groupOf(many...),
			"10005 alerts: Alert: 5 not listed; Down: web-00000.datacentre-one.example.org:9100; web-00001.datacentre-one.example.org:9100; " +
				"web-00002.datacentre-one.example.org:9100; web-00003.datacentre-one.example.org:9100 (+9996 more)", bridge.Normal,
		},
	} {
		g, err := parseGroup([]byte(c.body))
		testenv.NoError(t, err)
		slices.SortFunc(g.firing, mostUrgentFirst)
		testenv.Equal(t, "text", textOf(g.firing), c.text)
		testenv.Equal(t, "priority of "+c.text, g.firing[0].priority, c.priority)
	}
}

func FuzzGroup(f *testing.F) {
	f.Add([]byte(groupOf(firing("A"), resolved("B"), `{"labels": {"instance": "i"}, "annotations": {"summary": "s"}}`)))
	f.Add([]byte(`{"truncatedAlerts": 3, "alerts": [{}]}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		if g, err := parseGroup(body); err == nil && len(g.firing) > 0 {
			if text := textOf(g.firing); text == "" || utf8.RuneCountInString(text) > 350 || strings.Contains(text, "\n") {
				t.Errorf("the page is %q", text)
			}
		}
	})
}

// BenchmarkRepeat measures a repeated group while so many of the recipient's pages are open.
func BenchmarkRepeat(b *testing.B) {
	for _, open := range []int{10, 100, maxPaged} {
		b.Run(fmt.Sprint(open), func(b *testing.B) {
			rig := bridgetest.Start(b, bridge.Config{
				Links:  []bridge.LinkConfig{{Name: "pager", Link: new(bridgetest.Link)}},
				Routes: []bridge.Route{{Match: "*", Links: []string{"pager"}}},
			})
			in := New(Config{Name: "api", Allow: networks("10.1.0.0/16")}, rig.Bridge, nil, rig.Log)
			post := func(i int) {
				w := httptest.NewRecorder()
				in.ServeHTTP(w, request("10.1.0.1", "POST", "/v1/alertmanager/kim", groupOf(firing(fmt.Sprint(i)))))
				testenv.Equal(b, "status", w.Code, http.StatusOK)
			}
			for i := range open {
				post(i)
			}
			for b.Loop() {
				post(0)
			}
		})
	}
}
