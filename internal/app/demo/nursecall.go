package demo

import (
	"context"
	"io"
	"net"
	"sync/atomic"
	"time"
)

// keepAliveEvery is well within the input's expect_every.
const keepAliveEvery = 3 * time.Second

// A nurseCall is a sender with nothing to page, which shows that it is alive until it is switched off.
type nurseCall struct{ off atomic.Bool }

func (n *nurseCall) SwitchOff() { n.off.Store(true) }
func (n *nurseCall) SwitchOn()  { n.off.Store(false) }

// keepAlive prods a TAP input until ctx ends.
func (n *nurseCall) keepAlive(ctx context.Context, address string) {
	for {
		if !n.off.Load() {
			prod(ctx, address)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(keepAliveEvery):
		}
	}
}

// prod tells of no failure, since the bridge's watch does that.
func prod(ctx context.Context, address string) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(keepAliveEvery))
	if _, err := io.WriteString(conn, "\r"); err == nil {
		_, _ = io.CopyN(io.Discard, conn, int64(len("ID=")))
	}
}
