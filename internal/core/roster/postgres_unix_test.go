//go:build unix

package roster_test

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/roster"
	"github.com/pagerbridge/pagerbridge/internal/store/engine"
	"github.com/pagerbridge/pagerbridge/internal/store/postgres"
	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestTwoNodesCannotMakeALoopBetweenThem(t *testing.T) {
	t.Parallel()
	url := testenv.StartPostgres(t).NewDatabase()
	var nodes [2]*roster.Roster
	for i := range nodes {
		s, err := postgres.Open(t.Context(), url, engine.Options{})
		testenv.NoError(t, err)
		t.Cleanup(func() { s.Close() })
		nodes[i] = idleBridge(t, s).Roster()
	}
	for round := range 20 {
		var errs [2]error
		var both sync.WaitGroup
		for i, node := range nodes {
			both.Go(func() {
				f := directory.Forward{Name: fmt.Sprint(200 + 2*round + i), To: fmt.Sprint(201 + 2*round - i), Until: time.Now().Add(time.Hour)}
				_, errs[i] = node.PutForward(t.Context(), f, admin())
			})
		}
		if both.Wait(); errs[0] != nil {
			errs[0], errs[1] = errs[1], errs[0]
		}
		testenv.NoError(t, errs[0])
		refused(t, errs[1], roster.Invalid, "loop")
	}
	testenv.Equal(t, "forwards", nodes[0].Directory().Forwards(time.Now()), nodes[1].Directory().Forwards(time.Now()))
}
