package clock

import (
	"fmt"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/core/page"
)

// The note that holds a store's Setting.
const (
	NoteSpace = "clock"
	NoteKey   = "skew"
)

// A Setting is what a restart or a joining node goes on from.
type Setting struct {
	Skew time.Duration
	// Era counts the returns to the wall clock, so that a node which slept through
	// one does not bring the old skew back.
	Era int
}

// BackToWall returns the setting that gives the skew up.
func (s Setting) BackToWall() Setting { return Setting{Era: s.Era + 1} }

// Note returns the setting as a store keeps it.
func (s Setting) Note() page.Note {
	return page.Note{Space: NoteSpace, Key: NoteKey, Value: fmt.Appendf(nil, "%d %d", s.Skew, s.Era)}
}

// ParseSetting reads a note's value. One that is absent or damaged means no skew.
func ParseSetting(value []byte) (s Setting) {
	if _, err := fmt.Sscanf(string(value), "%d %d", &s.Skew, &s.Era); err != nil {
		return Setting{}
	}
	return s
}
