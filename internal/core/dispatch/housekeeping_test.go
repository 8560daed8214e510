package dispatch

import (
	"testing"
	"time"
)

func TestErasingGivesWayToABurstUntilItIsFarBehind(t *testing.T) {
	const ms = time.Millisecond
	if got := erasingGap(5*ms, time.Second, false); got != ms {
		t.Errorf("with no burst the pause is %v, want %v", got, ms)
	}
	for name, c := range map[string]struct{ took, overdue, want time.Duration }{
		"a quick step": {0, time.Second, ms},
		"in a burst":   {5 * ms, time.Second, 45 * ms},
		"a slow store": {3 * time.Second, time.Second, time.Second},
		"far behind":   {5 * ms, 61 * time.Second, ms},
	} {
		if got := erasingGap(c.took, c.overdue, true); got != c.want {
			t.Errorf("%s: the pause is %v, want %v", name, got, c.want)
		}
	}
}
