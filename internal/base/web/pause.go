package web

import (
	"net/http"
	"strconv"
	"sync"
	"time"
)

// A Pause is a server's wish to be left alone for a while. The zero value is none.
type Pause struct {
	mu    sync.Mutex
	until time.Time
}

// Heed starts the pause that an answer's Retry-After asks for, up to a limit.
func (p *Pause) Heed(answer Answer, most time.Duration) {
	value := answer.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		p.For(min(time.Duration(seconds)*time.Second, most))
	} else if at, err := http.ParseTime(value); err == nil {
		p.For(min(time.Until(at), most))
	}
}

// For starts a pause, unless a longer one is under way.
func (p *Pause) For(length time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if until := time.Now().Add(length); until.After(p.until) {
		p.until = until
	}
}

// Left returns how much longer the pause lasts, or 0.
func (p *Pause) Left() time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	return max(time.Until(p.until), 0)
}
