package smppgw

import (
	"fmt"
	"sync"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// A bindState makes one state for the link out of those of its binds. A dead
// receiver holds no page back, but must show: replies wait at the SMSC.
type bindState struct {
	report func(error)

	mu      sync.Mutex
	sending bool
	deaf    error
}

func (s *bindState) setSender(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sending = err == nil; s.sending {
		err = s.deaf
	}
	s.report(err)
}

func (s *bindState) setReceiver(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if (err == nil) == (s.deaf == nil) {
		return
	}
	if s.deaf = nil; err != nil {
		s.deaf = fmt.Errorf("%w: the receiver bind is down: %w", bridge.ErrDeaf, err)
	}
	if s.sending {
		s.report(s.deaf)
	}
}
