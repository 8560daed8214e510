package console

import (
	"maps"
	"net/netip"
	"sync"
	"time"
)

const (
	freeFailures = 5
	longestWait  = time.Minute
	forgetAfter  = 15 * time.Minute
	maxThrottled = 4096
)

// A throttle slows the guessing of the password, for each address.
type throttle struct {
	mu     sync.Mutex
	failed map[netip.Prefix]failures
}

type failures struct {
	count int
	last  time.Time
}

func (f failures) stale() bool { return time.Since(f.last) > forgetAfter }

func (f failures) wait() time.Duration {
	if f.count < freeFailures {
		return 0
	}
	return min(time.Second<<min(f.count-freeFailures, 10), longestWait) - time.Since(f.last)
}

// wait returns how long an address must wait, if that is above zero.
func (t *throttle) wait(address netip.Addr) time.Duration {
	return t.attempt(address, true)
}

// attempt records a login. If it returns a wait, the attempt did not count and
// its outcome must not be told. A right password forgives nothing, or a
// monitor behind the same proxy would keep clearing a guesser's record.
func (t *throttle) attempt(address netip.Addr, right bool) (wait time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	key := t.key(address)
	f := t.failed[key]
	if f.stale() {
		f = failures{}
	}
	if wait = f.wait(); wait > 0 || right {
		return max(wait, 0)
	}
	if t.failed == nil {
		t.failed = map[netip.Prefix]failures{}
	}
	t.failed[key] = failures{count: f.count + 1, last: time.Now()}
	return 0
}

// key takes an IPv6 network for one address. While the table is full,
// newcomers share one entry, so that filling it frees nobody.
func (t *throttle) key(address netip.Addr) netip.Prefix {
	key, _ := address.Prefix(min(address.BitLen(), 64))
	if _, known := t.failed[key]; known || len(t.failed) < maxThrottled {
		return key
	}
	maps.DeleteFunc(t.failed, func(_ netip.Prefix, f failures) bool { return f.stale() })
	if len(t.failed) < maxThrottled {
		return key
	}
	return netip.Prefix{}
}
