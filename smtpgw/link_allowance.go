package smtpgw

import (
	"maps"
	"strings"
	"sync"
	"time"
)

const (
	// An address gets linkAnswerBurst answers at once, then one each linkAnswerGap.
	linkAnswerBurst = 100
	linkAnswerGap   = 10 * time.Second
)

// linkAllowance slows the answers to each address, whose owner may be a robot
// that answers back, or someone whose address was forged.
type linkAllowance struct {
	mu sync.Mutex
	// whole is when each address has its whole burst again.
	whole map[string]time.Time
	swept time.Time
}

func (a *linkAllowance) open(mailbox string, now time.Time) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.whole[strings.ToLower(mailbox)].Sub(now) <= (linkAnswerBurst-1)*linkAnswerGap
}

func (a *linkAllowance) spend(mailbox string, now time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.whole == nil {
		a.whole = make(map[string]time.Time)
	}
	if now.Sub(a.swept) > time.Minute {
		maps.DeleteFunc(a.whole, func(_ string, whole time.Time) bool { return whole.Before(now) })
		a.swept = now
	}
	key := strings.ToLower(mailbox)
	a.whole[key] = now.Add(max(a.whole[key].Sub(now), 0) + linkAnswerGap)
}
