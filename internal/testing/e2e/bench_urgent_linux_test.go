package e2e

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// These measure how long a HIGH page takes to leave while another link's work is at its heaviest.

const massPages = 50_000

func BenchmarkUrgentBesideAGroup(b *testing.B) {
	onEach(b, func(b *testing.B, store string) {
		s := newSink(b, true)
		c := startTeam(b, s, store, 1000, 0)
		urgentPages().during(b, c.rig, s, func() { c.ask(b); c.ask(b) })
	}, onSQLite(), onPostgres())
}

// A mass is many pages for the bulk link: each to one phone, or each to a group.
type mass struct{ pages, members int }

func (m mass) load(b *testing.B, r *rig, first, count int, control string) {
	page := benchPage{recipient: bulkPhone, control: `deliveryPriority="LOW" ` + control}
	if m.members > 1 {
		page.recipient = always("all")
	}
	target{[]string{r.web}, page.send}.load(b, first, count, 0)
}

// awaitCount waits for a count of the bulk link's pages, and asks too seldom to be part of the load.
func (r *rig) awaitCount(b *testing.B, outcome string, count int) {
	counter := regexp.MustCompile(`pagerbridge_deliveries_total\{kind="page",link="bulk",outcome="` + outcome + `"\} (\d+)`)
	testenv.Eventually(b, fmt.Sprint(count, " pages ", outcome), func() bool {
		time.Sleep(200 * time.Millisecond)
		metrics, _ := r.read(b, "/metrics")
		match := counter.FindStringSubmatch(metrics)
		if match == nil {
			return false
		}
		got, err := strconv.Atoi(match[1])
		return err == nil && got >= count
	})
}

func BenchmarkUrgentBesideExpiry(b *testing.B) {
	b.Run("pages", func(b *testing.B) { onEach(b, mass{massPages, 1}.expire, onSQLite(), onPostgres()) })
	b.Run("groups", func(b *testing.B) { onEach(b, mass{64, 50}.expire, onSQLite(), onDistantPostgres()) })
}

func (m mass) expire(b *testing.B, store string) {
	s := newSink(b, true)
	r := newRig(b, s, store, alarmSettings, bulkLink(newSink(b, false).address, m.members)).start(b)
	awaitBinds(b, s, 1)

	// All share one deadline, which must lie beyond the loading. A sample says how long that takes.
	const share = 16
	began := time.Now()
	m.load(b, r, m.pages, m.pages/share, "")
	deadline := time.Now().Add(time.Since(began)*share*3/2 + 4*time.Second).Truncate(time.Second)
	m.load(b, r, 0, m.pages, `deliveryBefore="`+deadline.UTC().Format("2006-01-02T15:04:05")+`"`)
	lead := time.Until(deadline) - escalations().after
	if lead < 0 {
		b.Fatal("the pages were not loaded before their deadline")
	}
	time.Sleep(lead)

	escalations().during(b, r, s, func() {
		time.Sleep(time.Until(deadline))
		urgentPages().during(b, r, s, func() {
			r.awaitCount(b, "expired", m.pages*m.members)
			b.ReportMetric(time.Since(deadline).Seconds(), "expiry-s")
		})
	})
}

func BenchmarkUrgentBesideErasing(b *testing.B) {
	b.Run("pages", func(b *testing.B) { onEach(b, mass{massPages, 1}.erase, onSQLite(), onPostgres()) })
	b.Run("groups", func(b *testing.B) { onEach(b, mass{64, 150}.erase, onSQLite(), onDistantPostgres()) })
}

func (m mass) erase(b *testing.B, store string) {
	s, phones := newSink(b, true), newSink(b, true)
	r := newRig(b, s, store, bulkLink(phones.address, m.members)).start(b)
	m.load(b, r, 0, m.pages, "")
	r.awaitCount(b, "sent", m.pages*m.members)

	// Erasing goes by age, so this one goes last.
	const marker = "13039999999"
	target{[]string{r.web}, benchPage{recipient: always(marker)}.send}.load(b, m.pages, 1, 0)
	markerIsKept := func() bool {
		list, ok := r.read(b, "/api/messages?recipient="+marker)
		return !ok || strings.Contains(list, `"id":`)
	}
	testenv.Equal(b, "the last page is listed", markerIsKept(), true)
	time.Sleep(time.Second)

	config, err := os.ReadFile(r.config)
	testenv.NoError(b, err)
	testenv.NoError(b, os.WriteFile(r.config, append([]byte("retention = '1s'\n"), config...), 0o600))
	urgentPages().during(b, r, s, func() {
		began := time.Now()
		r.signal(syscall.SIGHUP)
		testenv.Eventually(b, "the erasing", func() bool { time.Sleep(200 * time.Millisecond); return !markerIsKept() })
		b.ReportMetric(time.Since(began).Seconds(), "erasing-s")
	})
}

// BenchmarkUrgentBesideAMillion probes while the last of them come in, while they wait, and while the first leave.
func BenchmarkUrgentBesideAMillion(b *testing.B) {
	onEach(b, func(b *testing.B, store string) {
		s, phones, m := newSink(b, true), newSink(b, false), mass{1_000_000, 1}
		r := newRig(b, s, store, bulkLink(phones.address, m.members)).start(b)
		for first := 0; first < m.pages-massPages; first += massPages {
			m.load(b, r, first, massPages, "")
		}
		urgentPages().during(b, r, s, func() {
			m.load(b, r, m.pages-massPages, massPages, "")
			time.Sleep(3 * time.Second)
			phones.up.Store(true)
			phones.await(b, benchPages)
		})
	}, onSQLite(), onPostgres())
}
