// Package line carries seven-bit bytes over a serial port or a TCP
// connection, for either end of a TAP or ESPA call. It sets and strips parity, obeys
// XON and XOFF, and gives every read and write a time limit.
package line

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	xon  = 0x11
	xoff = 0x13

	// backlog bounds the bytes received and not yet read.
	backlog = 4096

	// burst is how many bytes a paced line sends before it looks for XOFF again.
	burst = 16

	bitsPerByte = 10 // with start and stop bits
)

// ErrTimeout means that nothing arrived in time. The line is still usable.
var ErrTimeout = errors.New("no answer in time")

var (
	errHeld  = errors.New("the far end sent XOFF and no XON")
	errStuck = errors.New("the line takes no more bytes")
)

// Options describe a line.
type Options struct {
	Parity Parity
	// Pace, if not zero, is the speed in baud at which bytes are handed to the
	// connection. Bytes already in a driver's buffer are beyond the reach of XOFF.
	Pace int
	// WriteTimeout is how long a write may make no progress.
	WriteTimeout time.Duration
	// KeepEighthBit leaves it to the reader to tell parity from data.
	KeepEighthBit bool
	// NoFlowControl takes XON and XOFF for data.
	NoFlowControl bool
}

// A Line is an open connection. One goroutine at a time may use it.
type Line struct {
	conn    io.ReadWriteCloser
	options Options

	received chan byte
	readErr  error // set before received is closed
	ended    atomic.Bool
	closed   chan struct{}
	closing  sync.Once

	mu   sync.Mutex
	held chan struct{} // not nil from XOFF until XON closes it
}

// New takes over conn, whose Close must end a Read in progress.
func New(conn io.ReadWriteCloser, options Options) *Line {
	l := &Line{conn: conn, options: options, received: make(chan byte, backlog), closed: make(chan struct{})}
	go l.receive()
	return l
}

// DialTCP connects to a serial server in raw mode. TCP keep-alive notices one
// that has lost power while the line was quiet.
func DialTCP(ctx context.Context, address string, timeout time.Duration) (net.Conn, error) {
	dialer := net.Dialer{Timeout: timeout, KeepAliveConfig: keepAlive()}
	return dialer.DialContext(ctx, "tcp", address)
}

// KeepAlive gives an accepted connection the keep-alive of a dialled one. It
// looks under wrappers that have a NetConn method, as TLS does.
func KeepAlive(conn net.Conn) error {
	switch conn := conn.(type) {
	case *net.TCPConn:
		return conn.SetKeepAliveConfig(keepAlive())
	case interface{ NetConn() net.Conn }:
		return KeepAlive(conn.NetConn())
	}
	return nil
}

func keepAlive() net.KeepAliveConfig {
	return net.KeepAliveConfig{Enable: true, Idle: 15 * time.Second, Interval: 5 * time.Second, Count: 3}
}

// TransmitTime is how long n bytes take at a speed in baud.
func TransmitTime(n, baud int) time.Duration {
	return time.Duration(n) * bitsPerByte * time.Second / time.Duration(baud)
}

func (l *Line) receive() {
	defer close(l.received)
	defer l.ended.Store(true)
	defer l.Resume() // no XON can come any more
	buffer := make([]byte, 512)
	for l.readErr == nil {
		n, err := l.conn.Read(buffer)
		for _, b := range buffer[:n] {
			if !l.options.KeepEighthBit {
				b &= 0x7F
			}
			switch {
			case l.signals(b, xon):
				l.Resume()
			case l.signals(b, xoff):
				l.hold()
			default:
				select {
				case l.received <- b:
				case <-l.closed:
					err = net.ErrClosed
				}
			}
		}
		if err != nil {
			l.readErr = fmt.Errorf("the line was closed: %w", err)
		}
	}
}

func (l *Line) signals(b, flow byte) bool {
	return !l.options.NoFlowControl && (b == flow || b == l.options.Parity.set(flow))
}

// Next returns the next byte, waiting until the deadline. A byte that has
// already arrived is returned even if the deadline has passed, so a caller
// that loops must watch the clock itself.
func (l *Line) Next(ctx context.Context, deadline time.Time) (byte, error) {
	select {
	case b, open := <-l.received:
		return l.result(b, open)
	default:
	}
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	select {
	case b, open := <-l.received:
		return l.result(b, open)
	case <-timer.C:
		return 0, ErrTimeout
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func (l *Line) result(b byte, open bool) (byte, error) {
	if !open {
		return 0, l.readErr
	}
	return b, nil
}

// Unread returns the number of bytes that Next can give without waiting.
func (l *Line) Unread() int { return len(l.received) }

// Ended reports whether the far end will send no more than is unread.
func (l *Line) Ended() bool { return l.ended.Load() }

// Write sends data, and reports whether any of it may have left. A write that
// had to be abandoned closes the line, as later bytes could overtake it.
func (l *Line) Write(ctx context.Context, data []byte) (started bool, err error) {
	data = l.options.Parity.Apply(data)
	for len(data) > 0 {
		if err := l.awaitXON(ctx); err != nil {
			return started, err
		}
		n := len(data)
		if l.options.Pace > 0 {
			n = min(n, burst)
		}
		left, err := l.write(ctx, data[:n])
		started = started || left
		if err != nil {
			return started, err
		}
		if data = data[n:]; len(data) > 0 {
			if err := Pause(ctx, TransmitTime(n, l.options.Pace)); err != nil {
				return started, err
			}
		}
	}
	return started, nil
}

// write gives up on a blocked connection without waiting for it: a serial
// port has no write deadline.
func (l *Line) write(ctx context.Context, data []byte) (started bool, err error) {
	type outcome struct {
		n   int
		err error
	}
	done := make(chan outcome, 1)
	go func() {
		n, err := l.conn.Write(data)
		done <- outcome{n, err}
	}()
	select {
	case o := <-done:
		return o.n > 0, o.err
	case <-time.After(l.options.WriteTimeout):
		err = errStuck
	case <-ctx.Done():
		err = ctx.Err()
	}
	l.Close()
	return true, err
}

func (l *Line) hold() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.held == nil {
		l.held = make(chan struct{})
	}
}

// Resume acts as if XON had arrived. Noise on a dying call can look like XOFF.
func (l *Line) Resume() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.held != nil {
		close(l.held)
		l.held = nil
	}
}

func (l *Line) awaitXON(ctx context.Context) error {
	l.mu.Lock()
	held := l.held
	l.mu.Unlock()
	if held == nil {
		return ctx.Err()
	}
	select {
	case <-held:
		return nil
	case <-time.After(l.options.WriteTimeout):
		return errHeld
	case <-ctx.Done():
		return ctx.Err()
	}
}

// SetDTR raises or drops Data Terminal Ready. It fails on lines that have no
// such wire, such as TCP connections and pseudo-terminals.
func (l *Line) SetDTR(on bool) error {
	port, ok := l.conn.(interface{ SetDTR(bool) error })
	if !ok {
		return errors.ErrUnsupported
	}
	return port.SetDTR(on)
}

// Close closes the connection. It may be called more than once.
func (l *Line) Close() {
	l.closing.Do(func() {
		close(l.closed)
		l.conn.Close()
	})
}

// Pause waits for d, or until ctx ends.
func Pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
