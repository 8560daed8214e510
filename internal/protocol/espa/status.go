package espa

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
	"github.com/pagerbridge/pagerbridge/internal/base/line"
)

const (
	// The latest maxFollowed calls are looked at each followEvery, for followTime.
	maxFollowed = 64
	followEvery = time.Second
	followTime  = time.Hour
	// A status that the sender does not take is offered again after a pause, maxOffers times in all.
	offerPause = time.Second
	maxOffers  = 3
	maxWaiting = 4 * maxFollowed
)

// statuses follows the calls of one line, and queues their status blocks.
type statuses struct {
	bridge *bridge.Bridge

	mu      sync.Mutex
	calls   []*followed
	waiting [][]byte
	// The first that waits has been offered so many times, and rests until then.
	offers int
	rests  time.Time
}

type followed struct {
	id     bridge.ID
	call   block
	at     time.Time
	status callStatus
}

func (s *statuses) add(id bridge.ID, call block) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := &followed{id: id, call: call, at: time.Now(), status: inQueue}
	s.calls = append(s.calls[max(0, len(s.calls)+1-maxFollowed):], f)
	s.queue(f)
}

// queue gives the text too if the address alone could mean another call that is still going on.
func (s *statuses) queue(f *followed) {
	var text string
	if slices.ContainsFunc(s.calls, func(other *followed) bool { return other != f && other.call.address == f.call.address && other.live() }) {
		text = f.call.text
	}
	if len(s.waiting) < maxWaiting {
		s.waiting = append(s.waiting, statusBlock(f.call.address, text, f.status))
	}
}

func (f *followed) live() bool {
	return (f.status == inQueue || f.status == paged) && time.Since(f.at) < followTime
}

// repeat queues the status of the latest call to an address, if there is one.
func (s *statuses) repeat(address string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range slices.Backward(s.calls) {
		if f.call.address == address {
			s.queue(f)
			return true
		}
	}
	return false
}

func (s *statuses) follow(ctx context.Context) {
	for line.Pause(ctx, followEvery) == nil {
		s.mu.Lock()
		live := slices.DeleteFunc(slices.Clone(s.calls), func(f *followed) bool { return !f.live() })
		s.mu.Unlock()
		for _, f := range live {
			if record, err := s.bridge.Record(ctx, f.id); err == nil { // or else the next round will tell
				s.update(f, statusOf(record))
			}
		}
	}
}

func (s *statuses) update(f *followed, status callStatus) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if status != f.status && status != inQueue { // an escalation queues a page again
		f.status = status
		s.queue(f)
	}
}

func statusOf(r *bridge.Record) callStatus {
	switch state := r.State(); {
	case slices.ContainsFunc(r.Legs, func(leg bridge.Leg) bool { return leg.Accepted }), r.Alarm != nil && r.Alarm.Answer == bridge.Accepted:
		return acknowledged
	case r.Cleared || state == bridge.Cancelled:
		return terminated
	case state.Lost():
		return fault
	case state == bridge.Queued:
		return inQueue
	}
	return paged
}

// next returns the block to offer, or nil. It stays the same until done or putOff.
func (s *statuses) next() []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waiting) == 0 || time.Now().Before(s.rests) {
		return nil
	}
	return s.waiting[0]
}

func (s *statuses) done() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.waiting, s.offers = s.waiting[1:], 0
}

func (s *statuses) putOff() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rests = time.Now().Add(offerPause)
	if s.offers++; s.offers == maxOffers {
		s.waiting, s.offers = s.waiting[1:], 0
	}
}
