package e2e

import (
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// An engine is a place for a benchmark's store.
type engine struct {
	name     string
	newStore func(*testing.B) string
}

func onSQLite() engine { return engine{"SQLite", func(*testing.B) string { return "bench.db" }} }

func onPostgres() engine {
	return engine{"PostgreSQL", func(b *testing.B) string { return testenv.StartPostgres(b).NewDatabase() }}
}

func onDistantPostgres() engine {
	return engine{"distant-PostgreSQL", func(b *testing.B) string { return distant(b, onPostgres().newStore(b)) }}
}

// onEach runs an experiment on a new store of each engine.
func onEach(b *testing.B, experiment func(b *testing.B, store string), engines ...engine) {
	for _, e := range engines {
		b.Run(e.name, func(b *testing.B) {
			b.ReportMetric(0, "ns/op")
			experiment(b, e.newStore(b))
		})
	}
}

func BenchmarkPostgreSQL(b *testing.B) {
	const rounds = 3
	server := testenv.StartPostgres(b)
	nodes := func(name string, count int, reach func(*testing.B, string) string) rival {
		return rival{name, func(b *testing.B, s *sink) (target, func()) {
			database, t := server.NewDatabase(), target{send: sendWCTP("NORMAL")}
			var rigs []*rig
			for range count {
				r := newRig(b, s, reach(b, database)).start(b)
				rigs, t.addresses = append(rigs, r), append(t.addresses, r.web)
			}
			awaitBinds(b, s, int64(count))
			return t, func() {
				for _, r := range rigs {
					r.kill()
				}
				// Or the next to run would pay for this one's vacuum and checkpoint.
				execute(b, database, `DROP SCHEMA public CASCADE`, `CHECKPOINT`)
			}
		}}
	}
	direct := func(_ *testing.B, database string) string { return database }
	results := compare(b, rounds, "pages/s", func(t target, s *sink) float64 { return t.rate(b, s, benchPages) },
		nodes("one-node", 1, direct), nodes("distant", 1, distant), nodes("two-nodes", 2, direct))
	b.ReportMetric(medianRatio(results[1], results[0]), "distant/one-node")
	b.ReportMetric(addedDelay(b, server.NewDatabase()), "added-ms")
}
