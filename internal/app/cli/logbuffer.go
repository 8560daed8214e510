package cli

import (
	"io"
	"sync"
	"time"
)

const (
	logDelay    = 5 * time.Millisecond
	logHeldMost = 64 << 10
)

// A logBuffer writes the lines of a moment together, so that a page does not wait
// for a system call of the log's. It drops nothing: when it is full, the caller waits.
type logBuffer struct {
	out  io.Writer
	mu   sync.Mutex
	held []byte
}

func (b *logBuffer) Write(line []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.held) == 0 {
		time.AfterFunc(logDelay, b.flush)
	}
	if b.held = append(b.held, line...); len(b.held) >= logHeldMost {
		b.writeHeld()
	}
	return len(line), nil
}

func (b *logBuffer) flush() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.writeHeld()
}

func (b *logBuffer) writeHeld() {
	if len(b.held) > 0 {
		_, _ = b.out.Write(b.held) // a broken log must not stop pages
		b.held = b.held[:0]
	}
}
