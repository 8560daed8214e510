package session

import (
	"context"
	"sync"
	"time"
)

// A Pacer spaces submissions. It outlives a session, as an account's limit does.
type Pacer struct {
	gap time.Duration
	// turn is held by the one sender that sleeps; the rest queue for it in order.
	turn chan struct{}

	mu   sync.Mutex
	next time.Time
}

// NewPacer allows so many submissions a second, or any number for 0.
func NewPacer(rate float64) *Pacer {
	p := &Pacer{turn: make(chan struct{}, 1)}
	if rate > 0 {
		p.gap = time.Duration(float64(time.Second) / rate)
	}
	return p
}

// Pause lets nothing through for a while.
func (p *Pacer) Pause(d time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if until := time.Now().Add(d); until.After(p.next) {
		p.next = until
	}
}

func (p *Pacer) wait(ctx context.Context) error {
	if err := ctx.Err(); err != nil || len(p.turn) == 0 && p.take() == 0 {
		return err
	}
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for delay := p.take(); delay > 0; delay = p.take() {
		select {
		case <-time.After(delay):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// take claims the present moment, or returns how long is left until it can.
func (p *Pacer) take() time.Duration {
	// A timer that fires this little late does not lower the rate.
	const jitter = 2 * time.Millisecond
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	if now.Before(p.next) {
		return p.next.Sub(now)
	}
	if now.Sub(p.next) > jitter {
		p.next = now
	}
	p.next = p.next.Add(p.gap)
	return 0
}
