package directory

import (
	"math"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// insistence is how many refusals in a row make TooFast into FarTooFast.
const insistence = 10

// An accountRate holds an account to its rate and poll interval, on this node.
type accountRate struct {
	mu           sync.Mutex
	pages        *rate.Limiter // nil for no limit
	pagesRefused int
	nextPoll     time.Time
	pollsRefused int
}

func newRate(pagesPerSecond float64) *accountRate {
	if pagesPerSecond > 0 && pagesPerSecond < math.MaxInt32 {
		return &accountRate{pages: rate.NewLimiter(rate.Limit(pagesPerSecond), int(math.Ceil(pagesPerSecond)))}
	}
	return &accountRate{}
}

func tooFast(refused *int) page.Cause {
	if *refused++; *refused > insistence {
		return page.FarTooFast
	}
	return page.TooFast
}

// Charge counts pages against their account's rate. Pages submitted together
// pass together, and the account then waits for what it overdrew.
func (d *Directory) Charge(account string, pages int) error {
	r := d.rates[account]
	if r == nil || r.pages == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.pages.Allow() {
		return page.Refuse(tooFast(&r.pagesRefused), "account %q may send %g pages a second: send this one again shortly", account, d.accounts[account].Rate)
	}
	r.pagesRefused = 0
	for range pages - 1 {
		r.pages.Reserve()
	}
	return nil
}

// AdmitPoll returns the queue that an account may poll now. The error is a *Refusal.
func (d *Directory) AdmitPoll(name string) (queue string, err error) {
	account, r := d.accounts[name], d.rates[name]
	if account == nil || !account.Poll {
		return "", page.Refuse(page.UnknownSender, "account %q is not set to poll", name)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Now().Before(r.nextPoll) {
		return "", page.Refuse(tooFast(&r.pollsRefused), "%g seconds must pass after a poll that finds nothing", account.PollInterval.Seconds())
	}
	r.pollsRefused = 0
	return accountPrefix + name, nil
}

// PolledInVain starts an account's wait for its next poll.
func (d *Directory) PolledInVain(name string) {
	r := d.rates[name]
	r.mu.Lock()
	defer r.mu.Unlock()
	r.nextPoll = time.Now().Add(d.accounts[name].PollInterval)
}
