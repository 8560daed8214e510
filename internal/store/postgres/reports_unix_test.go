//go:build unix

package postgres_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/record"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/store/storetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func slowReportsLeaveConnectionsForPages(t *testing.T, url string) {
	s := open(t, url)
	tamper(t, url, `
		ALTER TABLE queue RENAME TO fast_queue;
		ALTER TABLE messages RENAME TO fast_messages;
		CREATE VIEW queue AS SELECT 'a' AS link, 0::bigint AS arrival FROM pg_sleep(5);
		CREATE VIEW messages AS SELECT 'sent' AS state FROM pg_sleep(5)`)
	ctx, stop := context.WithCancel(t.Context())
	var consoles sync.WaitGroup
	defer consoles.Wait()
	defer stop()
	for range 40 {
		consoles.Go(func() { _, _ = storage.Read(ctx, s, storage.View.Depths) })
		consoles.Go(func() {
			_, _ = storage.Read(ctx, s, func(v storage.View) ([]*record.Record, error) { return v.Search(storage.Query{}) })
		})
	}
	testenv.Eventually(t, "the reports", func() bool { return waiters(t, url, "PgSleep") > 2 })
	start := time.Now()
	storetest.Update(t, s, storage.Tx.Heartbeat)
	_, err := storage.Read(ctx, s, storage.View.Nodes)
	testenv.NoError(t, err)
	testenv.Equal(t, "waited for a report", time.Since(start) > 3*time.Second, false)
}
