package e2e

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// A mishap is what befalls a connection from some step of its dialogue on.
type mishap string

const (
	hangs mishap = "hangs"
	drips mishap = "drips"
	drops mishap = "drops"
)

// A fault strikes at a step. Steps count from 0, and a new one begins whenever
// the other side speaks.
type fault struct {
	mishap mishap
	step   int
}

// A wire is a proxy that records what crosses it, and can be made to fail.
type wire struct {
	address string
	// said is what the bridge sent, and answered what the far end did.
	said, answered buffer
	// fault waits for the first connection that gets as far as its step.
	fault atomic.Pointer[fault]
	// frozen makes all connections hang, old and new.
	frozen      atomic.Bool
	calls, open atomic.Int64
	latest      atomic.Pointer[net.Conn]
}

func newWire(t *testing.T, farEnd string) *wire {
	listener := listen(t)
	w := &wire{address: listener.Addr().String()}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			w.latest.Store(&near)
			w.calls.Add(1)
			w.open.Add(1)
			go w.connect(t.Context(), near, farEnd)
		}
	}()
	return w
}

func (w *wire) struck() bool { return w.fault.Load() == nil }

// cut drops the latest connection.
func (w *wire) cut() { (*w.latest.Load()).Close() }

func (w *wire) connect(ctx context.Context, near net.Conn, farEnd string) {
	defer w.open.Add(-1)
	defer near.Close()
	far, err := new(net.Dialer).DialContext(ctx, "tcp", farEnd)
	if err != nil {
		return
	}
	hangUp := func() { near.Close(); far.Close() }
	defer context.AfterFunc(ctx, hangUp)()
	call := &wireCall{wire: w, step: -1}
	var both sync.WaitGroup
	both.Go(func() { call.carry(near, far, &w.said); hangUp() })
	both.Go(func() {
		if call.carry(far, near, &w.answered) != hangs {
			hangUp()
		}
	})
	both.Wait()
}

type wireCall struct {
	*wire
	mu      sync.Mutex
	speaker net.Conn
	step    int
	mishap  mishap
}

// hear notes who spoke, and returns what becomes of their words.
func (c *wireCall) hear(speaker net.Conn) mishap {
	c.mu.Lock()
	defer c.mu.Unlock()
	if speaker != c.speaker {
		c.speaker, c.step = speaker, c.step+1
	}
	if f := c.fault.Load(); f != nil && f.step == c.step && c.fault.CompareAndSwap(f, nil) {
		c.mishap = f.mishap
	}
	if c.frozen.Load() {
		return hangs
	}
	return c.mishap
}

// carry copies one direction until it ends, and returns the last mishap it met.
func (c *wireCall) carry(from, to net.Conn, record *buffer) (met mishap) {
	for piece := make([]byte, 4096); ; {
		n, err := from.Read(piece)
		if err != nil {
			return met
		}
		_, _ = record.Write(piece[:n])
		switch met = c.hear(from); met {
		case hangs:
		case drips:
			// Short answers get through within a link's time limit, and long ones do not.
			for i := 0; i < n && err == nil; i++ {
				<-time.After(20 * time.Millisecond)
				_, err = to.Write(piece[i : i+1])
			}
		case drops:
			return met
		default:
			_, err = to.Write(piece[:n])
		}
		if err != nil {
			return met
		}
	}
}
