//go:build unix

package postgres_test

import (
	"testing"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/storetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func aNodeCutOffInABatchLosesItsLocks(t *testing.T, url string) {
	cutOff, m := openMetered(t, url)
	stalled := m.stallCommits(t)
	go func() {
		_ = cutOff.Update(t.Context(), func(tx storage.Tx) error {
			return tx.Add(storetest.Waiting("a", "1", 0, tx.Now()), storage.Keys{})
		})
	}()
	<-stalled
	awaitLineLock(t, url)
	storetest.AddPages(t, open(t, url), "1")
}

func awaitLineLock(t *testing.T, url string) {
	testenv.Eventually(t, "the line's lock", func() bool {
		var locks int
		tamper(t, url, `SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND mode = 'ExclusiveLock'`, &locks)
		return locks > 0
	})
}
