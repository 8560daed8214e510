package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/store"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

const year = 365 * 24 * time.Hour

var archiveSize = flag.Int("archive", 1_000_000, "how many messages BenchmarkArchive stores")

// pastMessage returns one of a hospital's, which has 50 accounts. One in ten is an
// alarm to one of 200 wards, and one in a hundred fails.
func pastMessage(n int, at time.Time, random *rand.Rand) *bridge.Record {
	phone, state, parts := benchPhone(n), bridge.Delivered, 1
	if random.IntN(100) == 0 {
		state, parts = bridge.Failed, 0
	}
	device, text := bridge.Device{Link: "sms", Address: phone}, fmt.Sprint("page ", n, " ICU bed 4 heart rate above limit")
	origin := bridge.Origin{Input: "web", Account: fmt.Sprint("account", random.IntN(50)), Sender: fmt.Sprint("sender", n%7), Ref: fmt.Sprint("r", n)}
	r := &bridge.Record{
		Seed: []byte("0123456789abcdef"), Received: at, Message: bridge.Message{Origin: origin, Recipient: phone, Body: bridge.Body{Text: text}},
		Legs:       []bridge.Leg{{Target: bridge.Target{Name: phone, Devices: []bridge.Device{device}}, State: state, Arrival: at, Deadline: at.Add(time.Hour), Started: 1}},
		Deliveries: []bridge.Delivery{{Device: device, State: state, Attempts: 1, Parts: []string{text}, PartsSent: parts}},
		Events:     []bridge.Event{{At: at, Kind: record.EventAccepted}, {At: at, Kind: bridge.EventKind(bridge.Sent)}, {At: at, Kind: bridge.EventKind(state)}},
	}
	if n%10 == 0 {
		r.Message.Recipient = fmt.Sprint("ward", random.IntN(200))
		r.Alarm = &record.Alarm{Answer: record.Accepted, At: at.Add(time.Duration(random.ExpFloat64() * float64(time.Minute)))}
		if random.IntN(20) == 0 {
			r.Alarm.Answer = record.Unanswered
		}
	}
	return r
}

// fillArchive stores messages that are spread over the last year.
func fillArchive(b *testing.B, location string, count int) {
	s, err := store.Open(b.Context(), location, slog.New(slog.DiscardHandler))
	testenv.NoError(b, err)
	const atOnce = 2000
	random, start := rand.New(rand.NewPCG(1, 2)), time.Now().Add(-year)
	for first := 0; first < count; first += atOnce {
		testenv.NoError(b, s.Update(b.Context(), func(tx bridge.Tx) (err error) {
			for n := first; err == nil && n < min(first+atOnce, count); n++ {
				r := pastMessage(n, start.Add(year/time.Duration(count)*time.Duration(n)), random)
				err = tx.Add(r, bridge.Keys{Recipient: r.Message.Recipient})
			}
			return err
		}))
	}
	testenv.NoError(b, s.Update(b.Context(), func(tx bridge.Tx) error { // as in a store that has always had this format
		return tx.SetNote(bridge.Note{Space: "upgrade", Key: "3", Value: []byte(`{"done":true}`)})
	}))
	testenv.NoError(b, s.Close())
}

// BenchmarkArchive times the console's pages and the reports on a year's messages. Each figure is
// the median of five, but for the slowest request of all and the messages that one scan reads.
func BenchmarkArchive(b *testing.B) {
	onEach(b, func(b *testing.B, location string) {
		if !isPostgres(location) {
			location = filepath.Join(b.TempDir(), location)
		}
		fillArchive(b, location, *archiveSize)
		r := newRig(b, newSink(b, true), location, `retention = "400d"`, `time_zone = "America/New_York"`).start(b)
		var slowest float64
		for name, path := range map[string]string{
			"overview": "/?", "alarms": "/alarms?", "messages": "/messages?", "message": fmt.Sprint("/messages/", *archiveSize/2, "?"),
			"refused": "/refused?", "send": "/send?", "directory": "/directory?", "schedules": "/schedules?", "audit": "/audit?",
			"reports": "/reports?since=366d&", "usage": "/api/reports/usage?", "answers": "/api/reports/answers?since=300d&",
			"text": "/messages?text=absent&", "account": "/messages?account=account7&", "answer": "/messages?answer=unanswered&",
			"paged": "/messages?recipient=" + benchPhone(70) + "&", "failed": "/messages?state=failed&until=100d&",
			"never-together": "/messages?sender=sender1&state=delivered&answer=accepted&text=absent&",
		} {
			var times []float64
			for round := range 5 {
				began := time.Now()
				// A new address is no refresh, and so waits for its entry in the audit log.
				testenv.Equal(b, path, r.get(b, fmt.Sprint(path, "round=", round)), true)
				times = append(times, time.Since(began).Seconds()*1000)
			}
			slowest = max(slowest, slices.Max(times))
			b.ReportMetric(median(times), name+"-ms")
		}
		b.ReportMetric(slowest, "slowest-ms")
		var scan struct {
			Reached time.Time `json:"searched_to"`
		}
		answer, _ := r.read(b, "/api/messages?text=absent")
		testenv.NoError(b, json.Unmarshal([]byte(answer), &scan))
		b.ReportMetric(float64(*archiveSize)*min(time.Since(scan.Reached).Hours()/year.Hours(), 1), "scanned")
	}, onSQLite(), onPostgres())
}
