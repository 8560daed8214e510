package e2e

import (
	"fmt"
	"regexp"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// BenchmarkUpgrade is the upgrade of a million messages from format 2. They are
// copies from the sample: nine in ten of a page that is over, and the rest of one that waits.
func BenchmarkUpgrade(b *testing.B) {
	onEach(b, func(b *testing.B, store string) {
		const over, waiting, first, count = 1, 3, 1000, 1_000_000
		copies := fmt.Sprintf(`WITH RECURSIVE copies(n, original) AS (SELECT %d, %d UNION ALL
			SELECT n + 1, CASE WHEN n < %d THEN %[2]d ELSE %[4]d END FROM copies WHERE n < %d) `, first, over, first+count*9/10, waiting, first+count-1)
		execute(b, store,
			copies+`INSERT INTO messages (id, received, state, due, recipient, sender, ref, fingerprint, packed)
				SELECT n, received, state, due, recipient, sender, ref, fingerprint, packed FROM copies JOIN messages ON id = original`,
			copies+`INSERT INTO refs SELECT link, key, at, n, delivery FROM copies JOIN refs ON message = original`,
			copies+`INSERT INTO queue (link, line, rank, arrival, message, delivery, head, status, node)
				SELECT link, line, rank, arrival, n, delivery, 0, status, node FROM copies JOIN queue ON message = original`)
		if isPostgres(store) {
			execute(b, store, `VACUUM ANALYZE`, `CHECKPOINT`)
		}

		phones := newSink(b, true)
		began := time.Now()
		p := start(b, binary, "serve", "--config", sampleConfig(b, store, listen(b).Addr().String(), phones.address))
		await := func(what string, happened func() bool) {
			for ; !happened(); time.Sleep(20 * time.Millisecond) {
				if !p.running() || time.Since(began) > benchPatience {
					b.Fatal("the bridge never came to be", what)
				}
			}
			b.ReportMetric(time.Since(began).Seconds(), what+"-s")
		}
		ready := regexp.MustCompile("msg=ready")
		await("accepting", func() bool { return ready.MatchString(p.output.String()) })
		await("sending", func() bool { return !phones.arrival(0).IsZero() }) // the sample's escalation, which is overdue
		done := regexp.MustCompile("are upgraded")
		await("done", func() bool { return done.MatchString(p.output.String()) })

		var silence time.Duration
		last := began
		for _, line := range regexp.MustCompile(`time=(\S+) .*upgrad`).FindAllStringSubmatch(p.output.String(), -1) {
			at, err := time.Parse(time.RFC3339, line[1])
			testenv.NoError(b, err)
			silence, last = max(silence, at.Sub(last)), at
		}
		b.ReportMetric(silence.Seconds(), "longest-silence-s")
	},
		engine{"SQLite", func(b *testing.B) string { return restoreSQLite(b, 2) }},
		engine{"PostgreSQL", func(b *testing.B) string { return restorePostgres(b, 2, testenv.StartPostgres(b)) }})
}
