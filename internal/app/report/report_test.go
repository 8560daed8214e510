package report_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
	_ "time/tzdata"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/report"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/sqlite"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func storeOf(t *testing.T, records ...*bridge.Record) bridge.Store {
	s, err := sqlite.Open(t.Context(), filepath.Join(t.TempDir(), "test.db"), engine.Options{})
	testenv.NoError(t, err)
	t.Cleanup(func() { s.Close() })
	testenv.NoError(t, s.Update(t.Context(), func(tx bridge.Tx) (err error) {
		for _, r := range records {
			r.Legs = []bridge.Leg{{Target: bridge.Target{Name: "kim"}, State: bridge.Sent}}
			err = errors.Join(err, tx.Add(r, bridge.Keys{}))
		}
		return err
	}))
	return s
}

func TestMonthsBeginAtMidnightInTheZone(t *testing.T) {
	for name, october := range map[string]string{
		"America/New_York": "2023-10-01T04:00:00Z", "Asia/Kathmandu": "2023-09-30T18:15:00Z",
		"America/Asuncion": "2023-10-01T04:00:00Z", // where the clocks skipped that midnight
	} {
		zone, err := time.LoadLocation(name)
		testenv.NoError(t, err)
		start, err := time.Parse(time.RFC3339, october)
		testenv.NoError(t, err)
		s := storeOf(t, &bridge.Record{Received: start.Add(-1)}, &bridge.Record{Received: start}, &bridge.Record{Received: start.AddDate(0, 2, 3)})
		months := func(request report.Request) (counts string) {
			period, err := request.Period(time.Now().In(zone), zone)
			testenv.NoError(t, err)
			usage, err := report.ReadUsage(t.Context(), s, period, zone)
			testenv.NoError(t, err)
			for _, month := range usage.Months {
				counts += fmt.Sprint(month.Month, ":", month.Messages, " ")
			}
			return counts
		}
		testenv.Equal(t, name, months(report.Request{Until: "2024-01-01"}), "2023-09:1 2023-10:1 2023-11:0 2023-12:1 ")
		testenv.Equal(t, name, months(report.Request{Month: "2023-10"}), "2023-10:1 ")
		testenv.Equal(t, name, months(report.Request{Since: "2023-09-30 23:59", Until: "2023-10-01"}), "2023-09:1 ")
	}
}

func TestTimeToAccept(t *testing.T) {
	start := time.Now().Add(-time.Hour)
	accepted := func(recipient string, seconds int) *bridge.Record {
		alarm := &record.Alarm{Answer: record.Accepted, At: start.Add(time.Duration(seconds) * time.Second)}
		return &bridge.Record{Received: start, Message: bridge.Message{Recipient: recipient}, Alarm: alarm}
	}
	held := accepted("icu10", 605)
	held.Message.NotBefore = start.Add(10 * time.Minute)
	records := []*bridge.Record{held}
	for i, seconds := range []int{1, 2, 2, 2, 10, 13, 20, 30, 299, 3000} {
		records = append(records, accepted([]string{"icu2", "ICU2@pager.example.org"}[i%2], seconds))
	}
	answers, err := report.ReadAnswers(t.Context(), storeOf(t, records...), report.Period{}, "Pager.example.org")
	testenv.NoError(t, err)
	testenv.Equal(t, "rows", fmt.Sprint(answers.Sheet()[1:]), "[[icu2 10 10 0 11.5 299 0 0] [icu10 1 1 0 5 5 0 0]]")
}

func TestTotalsOutliveACrashAndRetention(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pagers := &bridgetest.Link{Can: bridge.Abilities{Carries: bridgetest.ASCII}}
		crowd := bridge.Group{Name: "crowd"}
		for n := range 10 {
			crowd.Members = append(crowd.Members, fmt.Sprint(7000+n))
		}
		config := bridge.Config{
			Retention: time.Minute, Links: []bridge.LinkConfig{{Name: "pagers", Link: pagers}},
			Groups: []bridge.Group{crowd}, Routes: []bridge.Route{{Match: "7*", Links: []string{"pagers"}}},
		}
		rig := bridgetest.Start(t, config)
		m := bridge.Message{Origin: bridge.Origin{Account: "lab", Ref: "1"}, Recipient: "crowd", Body: bridge.Body{Text: "x"}}
		pagers.Hang()
		rig.Accept(m)
		synctest.Wait()
		rig.Crash()
		pagers.Answer(nil)
		rig.Start(config)
		rig.Accept(m) // a repeat
		_, err := rig.Keep(t.Context(), m, "sent to nobody")
		testenv.NoError(t, err)
		time.Sleep(3 * time.Minute)

		left, err := rig.Search(t.Context(), bridge.Filter{})
		testenv.NoError(t, err)
		testenv.Equal(t, "messages left", len(left), 0)
		usage, err := report.ReadUsage(t.Context(), rig.Store, report.Period{}, time.UTC)
		testenv.NoError(t, err)
		testenv.Equal(t, "usage", usage.Accounts, []report.Account{{Account: "lab", Counts: report.Counts{Messages: 1, Parts: 10}}})
	})
}

func FuzzPeriod(f *testing.F) {
	f.Add("7d", "1h", "")
	f.Add("", "", "2026-03")
	f.Fuzz(func(t *testing.T, since, until, month string) {
		period, err := report.Request{Since: since, Until: until, Month: month}.Period(time.Now(), time.UTC)
		if err == nil && (period.Since.Minute()%15 != 0 || !period.Until.IsZero() && period.Until.Before(period.Since)) {
			t.Errorf("accepted %+v", period)
		}
	})
}
