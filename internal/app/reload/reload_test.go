package reload

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/app/view"
	"github.com/pagerbridge/pagerbridge/internal/core/storage"
	"github.com/pagerbridge/pagerbridge/internal/testing/bridgetest"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestARequestReachesOnlyItsNodeAndOnlyInTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := bridgetest.Start(t, bridge.Config{}).Store
		a := Mailbox{store, "a"}
		// A command was killed while it waited, and the bridge starts later.
		testenv.NoError(t, store.Update(t.Context(), func(tx storage.Tx) error {
			return storage.KeepJSON(tx, space, a.prefix()+"left", request{At: tx.Now(), Force: true})
		}))
		time.Sleep(takeWithin + time.Second)
		forced := make(chan bool, 2)
		go a.Serve(t.Context(), func(force bool) view.ReloadOutcome {
			forced <- force
			time.Sleep(2 * takeWithin) // a large directory
			return view.NotReloaded([]string{"a mistake"})
		})

		outcome, err := Mailbox{store, "A"}.Ask(t.Context(), false)
		testenv.NoError(t, err)
		testenv.Equal(t, "mistakes", outcome.Mistakes, []string{"a mistake"})
		testenv.Equal(t, "forced", <-forced, false)

		if _, err := (Mailbox{store, "a b"}).Ask(t.Context(), true); !errors.Is(err, ErrNobody) {
			t.Errorf("a request for another node gave %v", err)
		}
		testenv.Equal(t, "further reloads", len(forced), 0)
		left, err := storage.Read(t.Context(), store, func(v storage.View) ([]bridge.Note, error) { return v.Notes(space, "", mostRequests) })
		testenv.NoError(t, err)
		testenv.Equal(t, "requests left", len(left), 0)
	})
}
