package sqlite_test

import (
	"path/filepath"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestACommitWaitsBrieflyForAChangeThatWasAnnounced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := open(t, filepath.Join(t.TempDir(), "pages.db"))
		announce := func(tx storage.Tx) error {
			tx.(storage.SharedTx).ExpectNext()
			return nil
		}
		var committed atomic.Bool
		go func() { committed.Store(s.Update(t.Context(), announce) == nil) }()
		synctest.Wait()
		testenv.Equal(t, "committed alone", committed.Load(), false)
		began := time.Now()
		testenv.NoError(t, s.Update(t.Context(), func(storage.Tx) error { return nil }))
		synctest.Wait()
		testenv.Equal(t, "committed together", committed.Load(), true)
		testenv.Equal(t, "the wait", time.Since(began), 0)

		testenv.NoError(t, s.Update(t.Context(), announce))
		testenv.Equal(t, "the wait for one that never comes", time.Since(began), time.Millisecond)
	})
}
