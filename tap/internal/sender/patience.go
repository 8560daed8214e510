package sender

import (
	"fmt"
	"log/slog"
	"time"
)

// lateMemory is how long after a late answer a prompt one proves nothing. It is
// far longer than a page waits for its next attempt.
const lateMemory = 10 * time.Minute

// A Patience is the wait for a terminal's answers, from one call to the next.
// It doubles each time that it runs out: a terminal that is only slow has sent
// the page, and would send it again at every attempt.
type Patience struct {
	t3, most time.Duration
	log      *slog.Logger

	wait   time.Duration
	lateAt time.Time
}

// NewPatience starts at t3, and never grows past most.
func NewPatience(t3, most time.Duration, log *slog.Logger) *Patience {
	return &Patience{t3: t3, most: max(t3, most), log: log, wait: t3}
}

// ranOut lengthens the wait, and adds to the error how long it was.
func (p *Patience) ranOut(timeout error, waited time.Duration) error {
	err := fmt.Errorf("%w: waited %s, with t3 at %s", timeout, waited.Round(time.Second), p.t3)
	p.wait, p.lateAt = min(2*p.wait, p.most), time.Now()
	p.log.Warn("the terminal did not answer in time: if it is only slow, raise t3", "t3", p.t3, "next_wait", p.wait)
	return err
}

func (p *Patience) answeredAfter(took time.Duration) {
	if took > p.t3 {
		p.lateAt = time.Now()
	}
}

// pageTaken goes back to t3 if no answer has needed more of late.
func (p *Patience) pageTaken() {
	if time.Since(p.lateAt) > lateMemory {
		p.wait = p.t3
	}
}
