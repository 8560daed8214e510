package console

import (
	"crypto/rand"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	sessionIdle = 12 * time.Hour
	maxSessions = 1000
)

// sessions are the browsers that have logged in to this process.
type sessions struct {
	mu       sync.Mutex
	lastUsed map[string]time.Time
}

func (s *sessions) start() (token string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lastUsed == nil {
		s.lastUsed = map[string]time.Time{}
	}
	if len(s.lastUsed) >= maxSessions {
		tokens := slices.Collect(maps.Keys(s.lastUsed))
		delete(s.lastUsed, slices.MinFunc(tokens, func(a, b string) int { return s.lastUsed[a].Compare(s.lastUsed[b]) }))
	}
	token = rand.Text()
	s.lastUsed[token] = time.Now()
	return token
}

// renew reports whether a session is live, and keeps it so.
func (s *sessions) renew(token string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	last, known := s.lastUsed[token]
	if !known || time.Since(last) > sessionIdle {
		return false
	}
	s.lastUsed[token] = time.Now()
	return true
}

func (s *sessions) end(token string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.lastUsed, token)
}
