package dispatch

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/directory"
	"github.com/pagerbridge/pagerbridge/internal/core/page"
	"github.com/pagerbridge/pagerbridge/internal/core/record"
)

// attemptLimit ends an attempt on a link that does not keep its own time limits.
const attemptLimit = 10 * time.Minute

// An attempt is one try at one delivery: claimed in one transaction, sent
// outside any, and settled in another.
type attempt struct {
	slot      record.Slot
	link      *directory.LinkConfig
	claimedAt time.Time
	// pages are the parts still to send, and left the time until the deadline.
	pages []page.Outbound
	left  time.Duration
	// last is set if nothing else was left waiting for the link.
	last bool
	// sequence counts the attempts on its link. A standIn probes the link in place
	// of a page that was refused.
	sequence int
	standIn  bool
	// graceUntil is how long a probe goes on after another device has taken its page.
	// Were it broken off at once, a link that is slow to connect would never come up.
	graceUntil time.Time

	cancel  context.CancelFunc
	outcome record.Outcome
	// returned is closed once the link has said how it went.
	returned chan struct{}
	// sent is set once the link has taken it all, and settling once a transaction has recorded that.
	sent, settling atomic.Bool
}

// send hands the parts to the link in order, and stops at the first it does not take.
func (a *attempt) send(ctx context.Context) {
	defer close(a.returned)
	// A fault in one link's code must not take the other links down with it.
	defer func() {
		if cause := recover(); cause != nil {
			a.outcome.Err = &page.Error{Class: page.Unknown, Text: "the link crashed", Err: fmt.Errorf("%v", cause)}
		}
	}()
	for i := range a.pages {
		result, err := a.link.Link.Send(ctx, &a.pages[i])
		if err != nil {
			a.outcome.Err = page.Classify(err)
			return
		}
		a.outcome.Results = append(a.outcome.Results, result)
	}
	a.sent.Store(true)
}

// withdraw breaks the attempt off, at once unless it has some grace left.
func (a *attempt) withdraw() {
	if grace := time.Until(a.graceUntil); grace > 0 {
		time.AfterFunc(grace, a.cancel)
	} else {
		a.cancel()
	}
}
