//go:build unix

package postgres_test

import (
	"sync"
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/postgres"
	"github.com/pagerbridge/pagerbridge/internal/store/storetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func nodesFoldGainsExactly(t *testing.T, url string) {
	first, second := open(t, url), open(t, url)
	tamper(t, url, `INSERT INTO gains SELECT 'usage', 1000 + n % 300, '', '', 0, 1, 2 FROM generate_series(1, 12000) AS n`)
	var pages int64
	testenv.Eventually(t, "the folding", func() (done bool) {
		var folding sync.WaitGroup
		defer folding.Wait()
		for _, node := range []*postgres.Store{first, second} {
			folding.Go(func() { postgres.FoldSome(node) })
			pages += int64(len(storetest.AddPages(t, node, "1")))
		}
		testenv.Equal(t, "totals", storetest.Totals(t, first, storage.Usage), []storage.Total{{Messages: 12000 + pages, Parts: 24000}})
		tamper(t, url, `SELECT count(*) <= 2 FROM gains`, &done)
		return done
	})
}
