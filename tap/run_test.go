package tap

import (
	"context"
	"io"
	"net"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/testing/sim"
)

type deafReporter struct{ bridge.Reporter }

func (deafReporter) SetState(error) {}

func TestSendCheckAndRunShareTheLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got, want []string
		terminal := &sim.Terminal{OnPage: func(_, text string) { got = append(got, text) }}
		link, err := NewLink(LinkConfig{Address: "terminal.invalid:1"}, nil)
		if err != nil {
			t.Fatal(err)
		}
		link.route.(*circuit).open = func(context.Context) (io.ReadWriteCloser, error) {
			near, far := net.Pipe()
			go func() { _ = terminal.ServeLine(far) }()
			return near, nil
		}
		for range 2 { // Run may be started again
			ctx, stop := context.WithCancel(t.Context())
			var others sync.WaitGroup
			others.Go(func() { link.Run(ctx, deafReporter{}) })
			for i := range 20 {
				others.Go(func() {
					if err := link.Check(t.Context()); err != nil {
						t.Error(err)
					}
				})
				text := strconv.Itoa(len(want))
				want = append(want, text)
				if _, err := link.Send(ctx, &bridge.Outbound{Address: "1", Body: bridge.Body{Text: text}}); err != nil {
					t.Error(err)
				}
				time.Sleep(time.Duration(i) * 250 * time.Millisecond) // before, at and after the end of the linger
			}
			stop()
			others.Wait()
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
	})
}
