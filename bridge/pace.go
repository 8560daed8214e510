package bridge

import (
	"math"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// insistence is how many refusals in a row make TooFast into FarTooFast.
const insistence = 10

// A pace holds an account to its rate and poll interval, on this node.
type pace struct {
	mu           sync.Mutex
	pages        *rate.Limiter // nil for no limit
	pagesRefused int
	nextPoll     time.Time
	pollsRefused int
}

func newPace(pagesPerSecond float64) *pace {
	if pagesPerSecond > 0 && pagesPerSecond < math.MaxInt32 {
		return &pace{pages: rate.NewLimiter(rate.Limit(pagesPerSecond), int(math.Ceil(pagesPerSecond)))}
	}
	return &pace{}
}

func tooFast(refused *int) Cause {
	if *refused++; *refused > insistence {
		return FarTooFast
	}
	return TooFast
}

// charge counts pages against their account's rate. Pages submitted together
// pass together, and the account then waits for what it overdrew.
func (b *Bridge) charge(plans []plan) error {
	if len(plans) == 0 {
		return nil
	}
	account := b.Directory().accounts[plans[0].message.Origin.Account]
	if account == nil || account.pace.pages == nil {
		return nil
	}
	p := account.pace
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.pages.Allow() {
		return refuse(tooFast(&p.pagesRefused), "account %q may send %g pages a second: send this one again shortly", account.Name, account.Rate)
	}
	p.pagesRefused = 0
	for range plans[1:] {
		p.pages.Reserve()
	}
	return nil
}

func (a *Account) mayPoll() error {
	a.pace.mu.Lock()
	defer a.pace.mu.Unlock()
	if time.Now().Before(a.pace.nextPoll) {
		return refuse(tooFast(&a.pace.pollsRefused), "%g seconds must pass after a poll that finds nothing", a.PollInterval.Seconds())
	}
	a.pace.pollsRefused = 0
	return nil
}

func (a *Account) polledInVain() {
	a.pace.mu.Lock()
	defer a.pace.mu.Unlock()
	a.pace.nextPoll = time.Now().Add(a.PollInterval)
}
