package configs

import (
	"strings"
	"time"

	"github.com/pagerbridge/pagerbridge/bridge"
)

// A durationOrOff is a bridge.Duration that may be "0s". That is kept as a time
// below zero, since zero means that the key was left out.
type durationOrOff bridge.Duration

func (d *durationOrOff) UnmarshalText(text []byte) error {
	// Days are unknown to ParseDuration, but no days are no hours.
	if length, err := time.ParseDuration(strings.Replace(string(text), "d", "h", 1)); err == nil && length == 0 {
		*d = -1
		return nil
	}
	return (*bridge.Duration)(d).UnmarshalText(text)
}
