package cli

import (
	"io"
	"sync"
	"time"
)

const (
	logDelay     = 5 * time.Millisecond
	logHeldMost  = 4 << 20
	logSpareMost = 64 << 10
	logLastWait  = 2 * time.Second
)

// A logBuffer writes the lines of a moment together, in the background, so that
// no page waits for the log's reader. When too much waits, it drops new lines.
type logBuffer struct {
	out io.Writer
	// onLoss hears how many lines were dropped, once the reader is back.
	onLoss func(lines int)

	mu          sync.Mutex
	held, spare []byte
	dropped     int
	// drained is closed when nothing is left to write. It is nil from then on.
	drained chan struct{}
}

func (b *logBuffer) Write(line []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.held) < logHeldMost {
		b.held = append(b.held, line...)
	} else {
		b.dropped++
	}
	if b.drained == nil {
		b.drained = make(chan struct{})
		time.AfterFunc(logDelay, b.drain)
	}
	return len(line), nil
}

func (b *logBuffer) drain() {
	b.mu.Lock()
	lines, dropped := b.held, b.dropped
	b.held, b.spare, b.dropped = b.spare, nil, 0
	b.mu.Unlock()

	if dropped > 0 {
		b.onLoss(dropped)
	}
	_, _ = b.out.Write(lines) // a broken log must not stop pages

	b.mu.Lock()
	defer b.mu.Unlock()
	if cap(lines) <= logSpareMost {
		b.spare = lines[:0]
	}
	if len(b.held) > 0 {
		time.AfterFunc(logDelay, b.drain)
		return
	}
	close(b.drained)
	b.drained = nil
}

// flush waits for the last lines, but not for a reader that has stopped reading.
func (b *logBuffer) flush() {
	b.mu.Lock()
	drained := b.drained
	b.mu.Unlock()
	if drained != nil {
		select {
		case <-drained:
		case <-time.After(logLastWait):
		}
	}
}
