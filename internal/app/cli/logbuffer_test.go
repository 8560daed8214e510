package cli

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pagerbridge/pagerbridge/internal/testing/testenv"
)

func TestLogLinesAreWrittenWithinAMomentOrWhenTooManyWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := &logBuffer{out: &out}
		written := func() string {
			synctest.Wait()
			log.mu.Lock()
			defer log.mu.Unlock()
			return out.String()
		}
		fmt.Fprintln(log, "one")
		fmt.Fprintln(log, "two")
		testenv.Equal(t, "at once", written(), "")
		time.Sleep(logDelay)
		testenv.Equal(t, "a moment later", written(), "one\ntwo\n")

		long := strings.Repeat("x", logHeldMost)
		fmt.Fprint(log, long)
		testenv.Equal(t, "when full", written(), "one\ntwo\n"+long)
	})
}
