package e2e

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
	"github.com/pagerbridge/pagerbridge/wctp"
)

// bulkPhone is on the link "bulk", which carries the work that must hold up no other link.
func bulkPhone(n int) string { return strconv.Itoa(13035500000 + n*7919%benchPhones) }

// bulkLink is the settings for that link, and for a group "all" of its phones. They end in a table.
func bulkLink(address string, members int) string {
	phones := make([]string, members)
	for i := range phones {
		phones[i] = strconv.Quote(bulkPhone(i))
	}
	return fmt.Sprintf(`group.all.members = [%s]
link.bulk = { type = "smpp", address = %q, system_id = "bench", source = "12025550100", window = 100 }
[[route]]
match = "1303*"
links = ["bulk"]`, strings.Join(phones, ","), address)
}

// A team is a group whose phones all give a receipt and accept, and a host to which that is pushed.
type team struct {
	*rig
	size    int
	pages   int
	replies atomic.Int64
}

func startTeam(b *testing.B, s *sink, store string, size int, thinking time.Duration) *team {
	c := &team{size: size}
	confirmation, err := (&wctp.Document{Operation: &wctp.Confirmation{}}).Marshal()
	testenv.NoError(b, err)
	host := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); bytes.Contains(body, []byte("<wctp-MessageReply")) && bytes.Contains(body, []byte(">Accept<")) {
			c.replies.Add(1)
		}
		_, _ = w.Write(confirmation)
	}))
	b.Cleanup(host.Close)

	accepting, listener := regexp.MustCompile(`(\d+) Accept`), listen(b)
	phones := &sim.SMSC{Receipts: true, Insists: true}
	phones.OnMessage = func(to, text string) {
		if choice := accepting.FindStringSubmatch(text); choice != nil {
			time.AfterFunc(thinking, func() { phones.Text(to, choice[1]) })
		}
	}
	go func() { _ = phones.Serve(b.Context(), listener) }()
	c.rig = newRig(b, s, store, fmt.Sprintf("account.bench.push = %q", host.URL), bulkLink(listener.Addr().String(), size)).start(b)
	awaitBinds(b, s, 1)
	return c
}

// ask pages the group, and waits until the host has every member's reply.
func (c *team) ask(b *testing.B) {
	question := benchPage{recipient: always("all"), choices: true}
	target{[]string{c.web}, question.send}.load(b, c.pages, 1, 0)
	c.pages++
	testenv.Eventually(b, "the replies", func() bool { return c.replies.Load() >= int64(c.pages*c.size) })
}

// A cost is processor time and what was written to disk, by the bridge and its database.
type cost struct{ seconds, megabytes float64 }

func (r *rig) costOf(b *testing.B, store string, work func()) cost {
	own := func() cost {
		return cost{r.procValue(b, "task/*/schedstat", `^(\d+)`) / 1e9, r.procValue(b, "io", `\nwrite_bytes: (\d+)`) / 1e6}
	}
	// PostgreSQL writes its tables at its leisure, so it is its log that is counted.
	database := func() (seconds map[string]float64, megabytes float64) {
		if !isPostgres(store) {
			return nil, 0
		}
		seconds = map[string]float64{}
		for pid := range strings.FieldsSeq(selectOne[string](b, store, `SELECT string_agg(pid::text, ' ') FROM pg_stat_activity WHERE pid <> pg_backend_pid()`)) {
			var nanoseconds float64
			content, _ := os.ReadFile("/proc/" + pid + "/schedstat")
			if _, err := fmt.Sscan(string(content), &nanoseconds); err == nil { // or it has just ended
				seconds[pid] = nanoseconds / 1e9
			}
		}
		return seconds, selectOne[float64](b, store, `SELECT (pg_current_wal_lsn() - '0/0')::float8 / 1e6`)
	}
	secondsBefore, logBefore := database()
	before := own()
	work()
	after := own()
	secondsAfter, logAfter := database()
	spent := cost{after.seconds - before.seconds, after.megabytes - before.megabytes + logAfter - logBefore}
	for pid, seconds := range secondsAfter {
		spent.seconds += seconds - secondsBefore[pid]
	}
	return spent
}

// BenchmarkGroup is the cost of ten pages to a group of 1,000, against that of ten to a group of 100.
func BenchmarkGroup(b *testing.B) {
	// With replies at once, a small group is over before it leaves SQLite's journal.
	for _, run := range []struct {
		engine   engine
		thinking time.Duration
	}{{onSQLite(), time.Second}, {onSQLite(), 0}, {onPostgres(), time.Second}} {
		e, thinking := run.engine, run.thinking
		b.Run(fmt.Sprint(e.name, "/replies after ", thinking), func(b *testing.B) {
			tenPages := func(size int) (seconds, megabytes []float64) {
				store := e.newStore(b)
				c := startTeam(b, newSink(b, true), store, size, thinking)
				defer c.kill()
				for range 10 {
					spent := c.costOf(b, store, func() { c.ask(b) })
					seconds, megabytes = append(seconds, spent.seconds), append(megabytes, spent.megabytes)
				}
				b.Logf("%d members: CPU seconds %.2f, MB %.1f", size, seconds, megabytes)
				return seconds, megabytes
			}
			report := func(what string, small, large []float64) {
				b.ReportMetric(median(large), what+"-for-1000")
				b.ReportMetric(median(large)/median(small), what+"-1000/100")
				b.ReportMetric(large[9]/large[0], what+"-tenth/first")
			}
			smallSeconds, smallMegabytes := tenPages(100)
			largeSeconds, largeMegabytes := tenPages(1000)
			b.ReportMetric(0, "ns/op")
			report("cpu-s", smallSeconds, largeSeconds)
			report("MB", smallMegabytes, largeMegabytes)
		})
	}
}
