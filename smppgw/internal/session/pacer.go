package session

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"
)

// A Pacer spaces submissions. It outlives a session, as an account's limit does.
type Pacer struct {
	gap time.Duration

	mu   sync.Mutex
	next time.Time
	// waiting is in order of Place. Only the first watches the time.
	waiting []*waiter
}

// A Place orders the submissions that wait: by priority, then by when their text
// began. So texts finish one by one, and free the window for an alarm, which goes next.
type Place struct {
	Priority int
	Began    time.Time
}

type waiter struct {
	place Place
	first chan struct{}
}

// NewPacer allows so many submissions a second, or any number for 0.
func NewPacer(rate float64) *Pacer {
	p := new(Pacer)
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

func (p *Pacer) wait(ctx context.Context, place Place) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.waiting) == 0 && p.take() == 0 {
		return nil
	}
	w := &waiter{place: place, first: make(chan struct{}, 1)}
	p.waiting = append(p.waiting, w)
	slices.SortStableFunc(p.waiting, func(a, b *waiter) int {
		return cmp.Or(cmp.Compare(b.place.Priority, a.place.Priority), a.place.Began.Compare(b.place.Began))
	})
	defer p.leave(w)
	for ctx.Err() == nil {
		var due <-chan time.Time
		if p.waiting[0] == w {
			delay := p.take()
			if delay == 0 {
				return nil
			}
			due = time.After(delay)
		}
		p.mu.Unlock()
		select {
		case <-due:
		case <-w.first:
		case <-ctx.Done():
		}
		p.mu.Lock()
	}
	return ctx.Err()
}

func (p *Pacer) leave(w *waiter) {
	if p.waiting = slices.DeleteFunc(p.waiting, func(other *waiter) bool { return other == w }); len(p.waiting) > 0 {
		select {
		case p.waiting[0].first <- struct{}{}:
		default:
		}
	}
}

// take claims the present moment, or returns how long is left until it can.
func (p *Pacer) take() time.Duration {
	// A timer that fires this little late does not lower the rate.
	const jitter = 2 * time.Millisecond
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
