package console

import (
	"encoding/csv"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// wholeChain is how long an alarm with one escalation takes to go unanswered.
const wholeChain = 2*time.Minute + time.Second

func (s *site) verdict() verdict { return getJSON[status](s, "/api/status").Verdict }

func TestAnUnansweredAlarmIsCriticalUntilAcknowledged(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		path := messagePath(s.Page("team", "<b>Bed 4</b>"))
		time.Sleep(30 * time.Second)
		above, _, _ := strings.Cut(s.get("/"), `id="verdict"`)
		testenv.Contains(t, above, "1 awaited", "&lt;b&gt;Bed 4", "<strong>nurse</strong>", "paged 30 s ago", "<strong>chief</strong>, in 30 s", path+"/acknowledge")
		testenv.Equal(t, "level while awaited", s.verdict().Level, levelOK)

		time.Sleep(wholeChain)
		testenv.Equal(t, "level", s.verdict().Level, levelCritical)
		testenv.Equal(t, "counts", getJSON[status](s, "/api/status").Alarms, view.AlarmCounts{Unanswered: 1, Urgent: 1})
		testenv.Contains(t, s.get("/"), "An alarm is unanswered", "1 unanswered", "<strong>chief</strong>")
		testenv.Contains(t, s.get("/messages"), `<td class="how"><span class="state unanswered">`)
		testenv.Contains(t, s.get(path), "Nobody has taken this alarm", path+"/acknowledge")

		testenv.Equal(t, "next page", s.ask(303, "POST "+path+"/acknowledge", "next=/").Header().Get("Location"), "/")
		testenv.Equal(t, "level afterwards", s.verdict().Level, levelOK)
		testenv.Contains(t, s.get("/alarms"), "No alarm is awaited or unanswered")
		testenv.Contains(t, s.get(path), `class="state accepted"`, "by <strong>the operator at 192.0.2.1</strong>")
	})
}

func TestAnUnansweredAlarmIsCriticalForAnHour(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.Page("team", "Bed 4")
		time.Sleep(wholeChain + 59*time.Minute)
		testenv.Equal(t, "level", s.verdict().Level, levelCritical)
		time.Sleep(time.Minute)
		testenv.Equal(t, "level after an hour", s.verdict().Level, levelOK)
		testenv.Contains(t, s.get("/"), "1 unanswered")
	})
}

func TestAnAlarmThatNobodyCouldAnswerRaisesNoVerdict(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.Page("porters", "Bed 4")
		time.Sleep(wholeChain)
		testenv.Equal(t, "level", s.verdict().Level, levelOK)
		testenv.Contains(t, s.get("/"), "1 unanswered", "only to devices that cannot reply")

		alarm := getJSON[view.Alarms](s, "/api/alarms").Listed[0]
		testenv.Equal(t, "urgent and one-way", []bool{alarm.Urgent, alarm.OneWay}, []bool{false, true})
		testenv.Equal(t, "the last few paged", alarm.MorePaged+len(alarm.Paged), porters+1)
		testenv.Equal(t, "the last one paged", alarm.Paged[len(alarm.Paged)-1].Name, "nurse")
		testenv.Contains(t, s.get("/"), fmt.Sprint(alarm.MorePaged, " others, then"))
	})
}

func TestManyAlarmsAreCountedAndTheUrgentComeFirst(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		urgent := s.Page("team", "Bed 0")
		time.Sleep(wholeChain)
		s.ask(303, "POST /links/pagers/pause", "")
		for i := range view.MaxAlarms + 1 {
			s.Page("team", fmt.Sprint("Bed ", i+1))
		}
		first := s.get("/")
		testenv.Equal(t, "buttons", strings.Count(first, ">Acknowledge<"), alarmsShown)
		testenv.Contains(t, first, fmt.Sprintf(`<a href="/alarms">%d more alarms</a>`, view.MaxAlarms+2-alarmsShown))
		testenv.Contains(t, s.get("/alarms"), "2 more alarms")
		alarms := getJSON[view.Alarms](s, "/api/alarms")
		testenv.Equal(t, "listed and more", []int{len(alarms.Listed), alarms.More}, []int{view.MaxAlarms, 2})
		testenv.Equal(t, "the first", alarms.Listed[0].ID, urgent)
	})
}

func TestAnswersInJSONAndCSV(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		plain := s.Page("nurse", "no alarm")
		s.Page("team", "ignored")
		time.Sleep(wholeChain)
		testenv.NoError(t, s.Acknowledge(t.Context(), s.Page("team", "taken"), "=kim"))
		testenv.NoError(t, s.Cancel(t.Context(), s.Page("team", "called off"), "lee"))
		s.Page("team", "new")

		now := time.Now().UTC().Format(time.RFC3339)
		rows, err := csv.NewReader(strings.NewReader(s.get("/messages.csv"))).ReadAll()
		testenv.NoError(t, err)
		for i, row := range rows {
			rows[i] = row[len(row)-4:]
		}
		testenv.Equal(t, "the last columns", rows, [][]string{
			{"text", "answer", "answered_by", "answered_at"},
			{"new", "awaited", "", ""},
			{"called off", "cleared", "lee", now},
			{"taken", "accepted", "'=kim", now},
			{"ignored", "unanswered", "", ""},
			{"no alarm", "", "", ""},
		})
		testenv.Contains(t, s.get("/api/messages"), `"answer": "accepted"`, `"answered_by": "=kim"`, `"answered_at": "`+now, `"answer": "unanswered"`)
		testenv.Equal(t, "a page that is no alarm has one", strings.Contains(s.get("/api"+messagePath(plain)), "answer"), false)
	})
}

func TestAnActionLeadsToNoOtherSite(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		answer := s.ask(303, "POST "+messagePath(s.Page("team", "Bed 4"))+"/acknowledge", "next=//elsewhere.example/")
		testenv.Equal(t, "next page", answer.Header().Get("Location"), "/")
	})
}

func TestHighPriorityStandsOut(t *testing.T) {
	withSite(t, "", func(t *testing.T, s *site) {
		s.Page("nurse", "routine")
		s.Accept(bridge.Message{Recipient: "nurse", Priority: bridge.High, Body: bridge.Body{Text: "asystole"}})
		testenv.Equal(t, "rows marked", strings.Count(s.get("/messages"), `<span class="tag high">high priority`), 1)
	})
}
