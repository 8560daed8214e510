package bridge_test

import (
	"context"
	"log/slog"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// A haystack is a store of 20,000 messages, of which it reads 50 in a millisecond.
type haystack struct{ bridge.Store }

type haystackView struct{ bridge.View }

func (haystack) View(_ context.Context, read func(bridge.View) error) error {
	return read(haystackView{})
}

func (haystackView) Note(_, _ string) (bridge.Note, error) { return bridge.Note{}, bridge.ErrNotFound }

func (haystackView) Notes(_, _ string, _ int) ([]bridge.Note, error) { return nil, nil }

func (haystackView) Now() time.Time { return time.Now() }

func (haystackView) Search(query bridge.Query) (records []*bridge.Record, _ error) {
	time.Sleep(time.Duration(query.Limit) * time.Millisecond / 50)
	if query.Before == 0 {
		query.Before = 20_001
	}
	for id := query.Before - 1; id > 0 && len(records) < query.Limit; id-- {
		r := &bridge.Record{ID: id, Received: time.Unix(int64(id), 0)}
		if id%9000 == 1 {
			r.Message.Body.Text = "a Needle"
		}
		records = append(records, r)
	}
	return records, nil
}

func TestAScanIsBoundedAndCanBeContinued(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := bridge.New(haystack{}, bridgetest.Directory(t, bridge.Config{}), slog.New(slog.DiscardHandler))
		began, filter := time.Now(), bridge.Filter{Text: "needle"}
		var scans sync.WaitGroup
		var found [3]bridge.Findings
		var errs [3]error
		for i := range found {
			scans.Go(func() { found[i], errs[i] = b.Scan(t.Context(), filter) })
		}
		scans.Wait()
		testenv.Equal(t, "errors", errs, [3]error{})
		testenv.Equal(t, "within its time", time.Since(began) < 105*time.Millisecond, true)
		wentFar := 0
		for _, f := range found {
			testenv.Equal(t, "how far", f.Reached, time.Unix(int64(f.Before), 0))
			if f.Before < 17_000 {
				wentFar++
			}
		}
		testenv.Equal(t, "scans at once", wentFar, 1)

		all, err := b.Search(t.Context(), filter)
		testenv.NoError(t, err)
		testenv.Equal(t, "found", len(all), 3)
		testenv.Equal(t, "in order", []bridge.ID{all[0].ID, all[1].ID, all[2].ID}, []bridge.ID{18_001, 9001, 1})
	})
}
