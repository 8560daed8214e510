package answer

import (
	"slices"
	"time"
)

// A Series is the numbers that one phone's recent pages hold, so that a late "1"
// cannot answer the wrong page. It has no text, and outlives those pages.
type Series struct {
	// Held is in order of number. Times are rounded up to the hour so that
	// neighbours merge, which keeps it short on a phone that gets thousands of pages.
	Held []Span `json:"held,omitempty"`
}

// A Span is a run of numbers that are taken until a time.
type Span struct {
	First int       `json:"first"`
	Count int       `json:"count"`
	Until time.Time `json:"until"`
}

// Release frees the numbers whose time is over.
func (s *Series) Release(now time.Time) {
	s.Held = slices.DeleteFunc(s.Held, func(span Span) bool { return !span.Until.After(now) })
}

// Take holds the lowest free run of numbers, and returns the first of them.
func (s *Series) Take(count int, until time.Time) int {
	first := 1
	for _, span := range s.Held {
		if first+count <= span.First {
			break
		}
		first = max(first, span.First+span.Count)
	}
	s.Hold(first, count, until)
	return first
}

// Hold marks numbers as taken, whether or not they were free.
func (s *Series) Hold(first, count int, until time.Time) {
	span := Span{First: first, Count: count, Until: until.Truncate(time.Hour).Add(time.Hour)}
	i, _ := slices.BinarySearchFunc(s.Held, first, func(held Span, first int) int { return held.First - first })
	if i > 0 && s.Held[i-1].First+s.Held[i-1].Count == first && s.Held[i-1].Until.Equal(span.Until) {
		s.Held[i-1].Count += count
	} else {
		s.Held = slices.Insert(s.Held, i, span)
	}
}
