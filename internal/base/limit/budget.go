package limit

import (
	"context"
	"net/netip"
	"sync"
	"time"
)

// maxWaiters is how many of one address's requests may wait for a budget.
const maxWaiters = 64

// A Budget is an amount, such as bytes of memory, of which no address may hold
// more than a share.
type Budget struct {
	size, share int

	mu            sync.Mutex
	used          int
	held, waiting map[netip.Prefix]int
	// freed is closed, and replaced, whenever something is given back.
	freed chan struct{}
}

// NewBudget returns an unused budget.
func NewBudget(size, share int) *Budget {
	return &Budget{size: size, share: share, held: map[netip.Prefix]int{}, waiting: map[netip.Prefix]int{}, freed: make(chan struct{})}
}

// Take waits, no longer than patience, for an amount to be free. If it was,
// call giveBack once.
func (b *Budget) Take(ctx context.Context, address netip.Addr, amount int, patience time.Duration) (giveBack func(), ok bool) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	holder := source(address)
	b.mu.Lock()
	defer b.mu.Unlock()
	for b.used+amount > b.size || b.held[holder]+amount > b.share {
		if ctx.Err() != nil || b.waiting[holder] == maxWaiters {
			return nil, false
		}
		b.await(ctx, holder)
	}
	b.used += amount
	add(b.held, holder, amount)
	return func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.used -= amount
		add(b.held, holder, -amount)
		close(b.freed)
		b.freed = make(chan struct{})
	}, true
}

// await lets go of the lock until something is given back, or ctx ends.
func (b *Budget) await(ctx context.Context, holder netip.Prefix) {
	freed := b.freed
	add(b.waiting, holder, 1)
	b.mu.Unlock()
	select {
	case <-freed:
	case <-ctx.Done():
	}
	b.mu.Lock()
	add(b.waiting, holder, -1)
}

// add keeps no entry for a count of zero.
func add(counts map[netip.Prefix]int, key netip.Prefix, n int) {
	if counts[key] += n; counts[key] == 0 {
		delete(counts, key)
	}
}
