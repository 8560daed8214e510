package configs

import (
	"testing"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestZeroTurnsADurationOff(t *testing.T) {
	for text, want := range map[string]time.Duration{"0s": -1, "0": -1, "0d": -1, "90s": 90 * time.Second, "1d": 24 * time.Hour} {
		var d durationOrOff
		testenv.NoError(t, d.UnmarshalText([]byte(text)))
		testenv.Equal(t, text, time.Duration(d), want)
	}
}
