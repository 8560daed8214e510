package accept

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"testing"
	"testing/synctest"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

// failsOnce is a listener that is out of descriptors at first.
type failsOnce struct {
	*testenv.Pipes
	failed bool
}

func (l *failsOnce) Accept() (net.Conn, error) {
	if !l.failed {
		l.failed = true
		return nil, errors.New("too many open files")
	}
	return l.Pipes.Accept()
}

func TestEachOutlivesAFaultAndWaitsForItsConnections(t *testing.T) {
	for _, closedByAnother := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			listener, finished := &failsOnce{Pipes: testenv.NewPipes()}, false
			go func() {
				listener.Dial("192.0.2.1")
				if closedByAnother {
					listener.Close()
				} else {
					stop()
				}
			}()
			err := Each(ctx, listener, slog.New(slog.DiscardHandler), func(ctx context.Context, _ net.Conn) {
				<-ctx.Done()
				finished = true
			})
			testenv.Equal(t, "an error", err != nil, closedByAnother)
			testenv.Equal(t, "finished", finished, true)
		})
	}
}
