package twilio

import (
	"context"
	"sync"
	"time"
)

// A pacer spaces pages by their segments. What the provider cannot send at once it
// queues in order of arrival, and there an alarm could overtake nothing.
type pacer struct {
	rate float64 // segments a second, or 0 for any number

	mu   sync.Mutex
	next time.Time
}

// wait reports false if ctx ends before a page's turn has come.
func (p *pacer) wait(ctx context.Context, segments int) bool {
	p.mu.Lock()
	delay := max(time.Until(p.next), 0)
	if p.rate > 0 {
		p.next = time.Now().Add(delay + time.Duration(float64(segments)/p.rate*float64(time.Second)))
	}
	p.mu.Unlock()
	return sleep(ctx, delay)
}

// pause lets no further page through for a while.
func (p *pacer) pause(d time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if until := time.Now().Add(d); until.After(p.next) {
		p.next = until
	}
}

// sleep reports false if ctx has ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
