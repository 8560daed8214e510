package tap

import (
	"fmt"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

const (
	// freeCalls are placed without a pause, since a line is often busy for a moment.
	freeCalls        = 4
	firstRedialPause = 30 * time.Second
	lastRedialPause  = 5 * time.Minute
	// lastingCall is how long a persistent call must stay up to have been worth placing.
	lastingCall = time.Minute
)

// redial spaces out a modem's calls while they come to nothing. Some modems
// block a number that they have dialled in vain too often.
type redial struct {
	inVain    int // calls in a row
	pause     time.Duration
	notBefore time.Time
	// newestPage is the latest page that has had a call placed for it.
	newestPage bridge.ID
}

// dialled counts a call as being in vain, until succeeded says otherwise.
func (r *redial) dialled() {
	if r.inVain++; r.inVain >= freeCalls {
		r.pause = min(max(2*r.pause, firstRedialPause), lastRedialPause)
		r.notBefore = time.Now().Add(r.pause)
	}
}

func (r *redial) succeeded() { *r = redial{newestPage: r.newestPage} }

func (r *redial) pausing() bool { return time.Now().Before(r.notBefore) }

// admit returns why no call may be placed for a page yet, given the fault of
// the last call. A new high-priority page always gets one.
func (r *redial) admit(page *bridge.Outbound, fault error) error {
	urgent := page.Message != nil && page.Message.Priority == bridge.High && page.ID > r.newestPage
	if fault != nil && r.pausing() && !urgent {
		return fmt.Errorf("%w; after %d calls in vain, the next is in %s", fault, r.inVain, time.Until(r.notBefore).Round(time.Second))
	}
	r.newestPage = max(r.newestPage, page.ID)
	return nil
}
